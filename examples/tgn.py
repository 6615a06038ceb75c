"""Train a temporal graph network (TGN; Rossi et al., 2020) to predict the next contacts.

python examples/tgn.py [CONTACTS] [--epochs N]

It needs the extra `pyg`. CONTACTS is any file that tgstore reads without options; by default it
makes some up. The first 70% train, the next 15% validate, and the rest test.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch_geometric.nn import TGNMemory, TransformerConv
from torch_geometric.nn.models.tgn import IdentityMessage, LastAggregator

import tgstore
from tgstore.pyg import TemporalLoader, TemporalSampler

WIDTH, BATCH, NEIGHBORS, LEARNING_RATE = 100, 200, 10, 1e-3


class TGN(nn.Module):
    """A memory for each vertex, attention over its latest contacts, and a score for a pair."""

    def __init__(self, vertices):
        super().__init__()
        message = IdentityMessage(1, WIDTH, WIDTH)
        self.memory = TGNMemory(vertices, 1, WIDTH, WIDTH, message, LastAggregator())
        # Fixed periods, from seconds to decades. PyG's are short, and make long gaps noise.
        frequencies = self.memory.time_enc.lin.weight.requires_grad_(False)
        frequencies[:, 0] = torch.logspace(0, -9, WIDTH)
        self.attention = TransformerConv(WIDTH, WIDTH // 2, heads=2, dropout=0.1, edge_dim=WIDTH)
        self.score = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, batch, ids, edge_index, edge_time):
        """Scores of the true targets, then of the false. `ids` are sorted and distinct."""
        state, updated = self.memory(ids)
        ages = self.memory.time_enc((updated[edge_index[0]] - edge_time).float())
        state = self.attention(state, edge_index, ages)
        sources = state[torch.searchsorted(ids, batch.src)].repeat(2, 1)
        targets = state[torch.searchsorted(ids, torch.cat([batch.dst, batch.neg_dst]))]
        return self.score(torch.cat([sources, targets], dim=1)).view(2, -1)

    def remember(self, batch):
        # TGNMemory takes only whole times, and needs a feature even where contacts have none.
        self.memory.update_state(batch.src, batch.dst, batch.t.long(), torch.zeros(len(batch), 1))


def cuts(g):
    """The times at which validation and the test begin, from every tenth contact."""
    starts = np.concatenate([some.start[::10].copy() for some in g.iter_contacts(order="time")])
    return starts[int(0.7 * len(starts))], starts[int(0.85 * len(starts))]


def splits(g):
    """For each split, a function that goes through the model's inputs."""
    sampler = TemporalSampler(g, [NEIGHBORS], direction="both", ties="row")

    def inputs(loader):
        for batch in loader:
            found = sampler.sample(batch.n_id, batch.t[0].expand(len(batch.n_id)))
            ids, places = found.node.unique(return_inverse=True)
            yield batch, ids, places[torch.stack([found.row, found.col])], found.edge_time

    validation, test = cuts(g)
    loaders = (
        TemporalLoader(g, BATCH, during=(None, validation)),  # new negatives in each epoch
        TemporalLoader(g, BATCH, during=(validation, test), seed=1),
        TemporalLoader(g, BATCH, during=(test, None), seed=2),
    )
    return [lambda loader=loader: inputs(loader) for loader in loaders]


def train(model, optimizer, inputs):
    model.train()
    model.memory.reset_state()
    for batch, *neighborhood in inputs:
        true, false = model(batch, *neighborhood)
        loss = (nn.functional.softplus(-true) + nn.functional.softplus(false)).mean()
        model.remember(batch)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        model.memory.detach()


@torch.no_grad()
def average_precision(model, inputs):
    model.eval()
    scores = []
    for batch, *neighborhood in inputs:
        scores.append(model(batch, *neighborhood))
        model.remember(batch)
    true, false = np.sort(torch.cat(scores, dim=1).numpy())
    true_above, false_above = (len(each) - each.searchsorted(true) for each in (true, false))
    return float(np.mean(true_above / (true_above + false_above)))


def epochs(vertices, training, validation, test):
    """The average precision in validation and in the test, after each epoch."""
    model = TGN(vertices)
    optimizer = torch.optim.Adam(model.parameters(), LEARNING_RATE)
    while True:
        train(model, optimizer, training())
        yield average_precision(model, validation()), average_precision(model, test())


def made_up(count=3000):
    """A hundred people write to each other, and far more often to some than to others."""
    rng = np.random.default_rng(0)
    return rng.integers(0, 100, count), rng.zipf(1.5, count) % 100, np.arange(count)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("contacts", nargs="?")
    parser.add_argument("--epochs", type=int, default=3)
    options = parser.parse_args()
    torch.manual_seed(0)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "contacts.tgs")
        data = options.contacts or made_up()
        tgstore.build(data, store, directed=True, row_numbers=True, optimize="speed")
        with tgstore.open(store) as g:
            results = epochs(g.num_vertices, *splits(g))
            for epoch in range(1, options.epochs + 1):
                validation, test = next(results)
                print(f"epoch {epoch}: average precision {validation:.3f}, in the test {test:.3f}")


if __name__ == "__main__":
    main()
