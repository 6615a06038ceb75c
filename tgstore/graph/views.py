"""Views by attribute, time and vertex."""

from typing import Self

from tgstore.aliases import Condition, During, Vertices
from tgstore.graph.base import GraphBase, graph_over
from tgstore.query.narrowing import Choice, where


class Views(GraphBase):
    __slots__ = ()

    def where(
        self,
        condition: Condition | None = None,
        *,
        during: During | None = None,
        vertices: Vertices | Condition | None = None,
        sources: Vertices | Condition | None = None,
        targets: Vertices | Condition | None = None,
        threads: int | None = None,
    ) -> Self:
        """Keep only the contacts that meet all that is given, without copying them.

        A view holds a bit for each contact. A condition reads the attributes that it names once;
        the other arguments cost about what they select.

        Args:
            condition: A mapping of attributes to a value or values, in which each attribute must
                equal one of its values and None stands for a null. Or a `pyarrow.compute`
                expression, which must be true.
            during: `(a, b)`: active at some time in `[a, b)`. Contacts are not clipped.
            vertices: Both ends are among these, which stay vertices even without a contact. It is
                a collection, or a condition on vertex attributes.
            sources, targets: The same for one end; either way if undirected.
            threads: How many to use for a large view; by default one for each core.

        Returns:
            A graph that answers as a store of those contacts would. Closing either graph leaves
            the other open.

        Example:
            >>> phone = g.where({"channel": "phone"})
            >>> phone.num_contacts, phone.out_neighbors("ada").tolist()
            (8, ['bo'])
            >>> g.where(during=(0, 30), vertices=["ada", "bo", "fay"]).snapshot().tolist()
            [['ada', 'bo']]
        """
        choice = Choice(condition, during, vertices, sources, targets)
        return graph_over(type(self), where(self._parts, choice, threads))
