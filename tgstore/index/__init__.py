"""What a store's file holds, opened for the kernels."""
