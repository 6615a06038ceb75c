"""The tgstore and tgstore-inspect commands."""
