"""Public files as they were found, against values computed with pandas and brute force."""

from datetime import datetime

import pytest

import tgstore

SKIP = {"on_invalid": "skip"}
# File: options, (contacts, vertices, edges), (u, t), out_neighbors(u, at=t), edges at t.
FILES = {
    "CollegeMsg.txt.gz": ({}, (59_835, 1_899, 20_296), (569, 1085119730), [128], 1),
    "sx-mathoverflow.txt.gz": ({}, (506_550, 24_818, 239_978), (3503, 1318120297), [11142], 1),
    "out.munmun_digg_reply": ({}, (87_627, 30_398, 86_404), (13239, 1225954922), [9589], 1),
    "test6.gz": ({}, (49, 68, 49), (125, 0), [33], 4),
    "ml_enron.csv": ({}, (125_235, 184, 3_125), (179, 72932520), [179], 1),
    "pubmed-edges.csv.gz": (
        {"lasts": "forever"},
        (44_335, 19_717, 44_335),
        (18633107, 2008),
        16,
        38_906,
    ),
    "soc-sign-bitcoinotc.csv.gz": (
        {"columns": ["source", "target", "rating", "start"]},
        (35_592, 5_881, 35_592),
        (2028, 1358386882.63905),
        [3343],
        1,
    ),
    "High-School_data_2013.csv.gz": (
        {"columns": ["start", "source", "target", "_", "_"], "lasts": 20, "directed": False},
        (188_508, 327, 5_818),
        (28, 1386150440),
        [407],
        23,
    ),
    "calls.csv": (SKIP, (3_234, 525, 881), (234, 1012098), [417], 1),
    "OBS_data.txt": (
        {"source": "Actor", "target": "Recipient", **SKIP},
        (3_196, 21, 289),
        ("ANGELE", datetime(2019, 6, 26, 10, 37)),
        ["FANA", "FELIPE", "FEYA", "MALI", "NEKKE"],
        10,
    ),
    "JC-202106-citibike-tripdata.csv.zip": (
        {"source": "start_station_name", "target": "end_station_name", **SKIP},
        (71_199, 115, 4_093),
        ("Astor Place", "2021-06-23 12:19:06"),
        ["Astor Place"],
        26,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_values(name, data_dir, tmp_path):
    options, counts, (vertex, time), neighbors, snapshot = FILES[name]
    report = tgstore.build(data_dir / name, tmp_path / "g.tgs", **options)
    with tgstore.open(report.path) as g:
        assert (g.num_contacts, g.num_vertices, g.num_edges) == counts
        found = g.out_neighbors(vertex, at=time).tolist()
        assert (len(found) if isinstance(neighbors, int) else found) == neighbors
        assert len(g.snapshot(at=time)) == snapshot


@pytest.mark.parametrize(
    ("name", "mend"),
    [
        ("soc-sign-bitcoinotc.csv.gz", "--columns source,target,_,start"),
        ("High-School_data_2013.csv.gz", "--columns start,source,target,_,_"),
        ("haggle-one-intel.tsv", "--columns start,_,source,target,action"),
        ("sciencegallery_infectious_contacts.tgz", "--columns end,source,target --lasts 20"),
        ("uci_snapshots", "--time-from filename"),
        ("calls.csv", "--on-invalid skip"),
        ("OBS_data.txt", "--source"),
        ("JC-202106-citibike-tripdata.csv.zip", "--source"),
    ],
)
def test_without_its_options_a_file_is_refused(name, mend, data_dir, tmp_path):
    with pytest.raises(tgstore.InputError, match=mend):
        tgstore.build(data_dir / name, tmp_path / "g.tgs")


SOCIOPATTERNS = {"lasts": 20, "directed": False}
GALLERY = {"columns": ["end", "source", "target"], **SOCIOPATTERNS}


@pytest.mark.parametrize(
    ("name", "options", "counts", "lifetime"),
    [
        (
            "sciencegallery_infectious_contacts.tgz",
            GALLERY,
            (415_912, 10_972, 44_517),
            [1240912999],
        ),
        (
            "sciencegallery_infectious_contacts.tgz",
            {**GALLERY, "coalesce": True},
            (198_198, 10_972, 44_517),
            [1240912999],
        ),
        (
            "High-School_data_2013.csv.gz",
            {"columns": ["end", "source", "target", "_", "_"], "coalesce": True, **SOCIOPATTERNS},
            (67_613, 327, 5_818),
            [1385982000],
        ),
        (
            "haggle-one-intel.tsv",
            {"columns": ["start", "_", "source", "target", "action"]},
            (1_364, 9, 72),
            [0, 359_190],
        ),
        (
            "uci_snapshots",
            {"time_from": "filename"},
            (59_835, 1_899, 20_296),
            [datetime(2004, 4, 1)],
        ),
    ],
)
def test_ends_logs_and_snapshots(name, options, counts, lifetime, data_dir, tmp_path):
    with tgstore.open(tgstore.build(data_dir / name, tmp_path / "g.tgs", **options).path) as g:
        assert (g.num_contacts, g.num_vertices, g.num_edges) == counts
        assert list(g.lifetime[: len(lifetime)]) == lifetime


def test_wikipedia_is_a_snapshot(data_dir, tmp_path):
    path = data_dir / "enwiki.wikilink_graph.2002-03-01.csv.gz"
    with pytest.raises(tgstore.InputError, match="--time-from filename --source page_title_from"):
        tgstore.build(path, tmp_path / "g.tgs")
    for column in ("page_id", "page_title"):
        ends = {"source": f"{column}_from", "target": f"{column}_to"}
        report = tgstore.build(path, tmp_path / "g.tgs", time_from="filename", lasts="next", **ends)
        assert (report.num_contacts, report.num_vertices) == (223_705, 27_654)


def test_seasons_become_intervals(data_dir, tmp_path):
    paths = sorted(data_dir.glob("got/*-edges.csv"))
    options = {"start": "Season", "lasts": "next", "coalesce": True, "directed": False}
    report = tgstore.build(paths, tmp_path / "g.tgs", **options)
    assert (report.num_contacts, report.unended, report.num_edges) == (3_013, 553, 2_637)
