"""Views by attribute."""

from typing import Self

from tgstore.aliases import Condition
from tgstore.graph.base import GraphBase, graph_over
from tgstore.query.views import where


class Views(GraphBase):
    __slots__ = ()

    def where(self, condition: Condition) -> Self:
        """Keep only the contacts whose attributes meet a condition, without copying them.

        This reads the attributes that are named once, and holds a bit for each contact.

        Args:
            condition: A mapping of attributes to a value or values, in which each attribute must
                equal one of its values and None stands for a null. Or a `pyarrow.compute`
                expression, which must be true.

        Returns:
            A graph that answers as a store of those contacts would. Closing either graph leaves
            the other open.

        Example:
            >>> phone = g.where({"channel": "phone"})
            >>> phone.num_contacts, phone.out_neighbors("ada").tolist()
            (8, ['bo'])
        """
        return graph_over(type(self), where(self._parts, condition))
