"""The name under which version 1.0.0 pickled `Contacts`. Only `pickle` imports this."""

from tgstore.contacts import Contacts

__all__ = ["Contacts"]
