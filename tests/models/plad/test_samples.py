import numpy as np
import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.models.plad import PladSettings
from srjpe.models.plad.samples import read_samples


def table(*rows):
    columns = ["sample_id", "datetime_collected", "fork_length_mm", "final_run_designation"]
    return pd.DataFrame(rows, columns=columns).astype({"datetime_collected": "datetime64[us]"})


def test_location_season_and_day_are_read():
    samples, notes = read_samples(
        table(("F6123_1_A_1", "2022-12-30 23:30", 35, "SPRING"), ("but24_1", "2024-02-01", 40, "Fall")),
        PladSettings(),
    )
    assert samples[["location", "season", "day", "run"]].to_numpy().tolist() == [
        ["F61", 2023, -2, "spring"],
        ["BUT", 2024, 31, "fall"],
    ]
    assert notes == []


def test_every_sample_left_out_is_counted():
    samples, notes = read_samples(
        table(
            ("ALD24_1", "2024-01-05", 35, "SPRING"),
            ("ALD24_1", "2024-01-05", 35, "SPRING"),
            ("fish 7", "2024-01-05", 35, "SPRING"),
            ("ALD24_2", None, 35, "SPRING"),
            ("ALD24_3", "2024-01-05", np.nan, "SPRING"),
            ("ALD24_4", "2024-01-05", 3.5, "SPRING"),
            ("ALD24_5", "2024-01-05", 350, "SPRING"),
            ("ALD24_6", "2024-01-05", 35, "UNKNOWN"),
        ),
        PladSettings(),
    )
    assert len(samples) == 1
    assert [int(note.split()[0]) for note in notes] == [1, 1, 1, 2, 1, 1]
    assert "(such as ALD24_4) left out: a fork length outside 20 to 300 mm" in notes[3]


def test_a_mistyped_year_keeps_the_season_of_the_id():
    samples, notes = read_samples(table(("ALD24_1", "2023-01-17", 35, "SPRING")), PladSettings())
    assert samples[["season", "day"]].to_numpy().tolist() == [[2024, 16]]
    assert "dated outside the season" in notes[0]


def test_heterozygotes_by_designation_or_by_genotype():
    runs = ["GREB1L HETEROZYGOTE", "FALL OR LATE FALL", "SPRING", "SPRING", "WINTER"]
    genetics = table(*[(f"ALD24_{n}", "2024-01-05", 35, run) for n, run in enumerate(runs)]).assign(
        gtseq_chr28_geno=[None, "HETEROZYGOTE", "EARLY", None, "HETEROZYGOTE"],
        shlk_chr28_genotype=[None, "LATE", "HETEROZYGOTE", "HETEROZYGOTE", None],
    )
    for rule, expected in (("designation", "hfssw"), ("genotype", "hhshw")):
        samples, _ = read_samples(genetics, PladSettings(heterozygotes=rule))
        assert "".join(samples["run"].str[0]) == expected


def test_unusable_tables_are_refused_with_the_cause():
    genetics = table(("ALD24_1", "2024-01-05", 3.5, "SPRING"))
    with pytest.raises(SrjpeError, match=r"no usable spring or fall sample.*outside 20 to 300"):
        read_samples(genetics, PladSettings())
    with pytest.raises(SrjpeError, match="lacks fork_length_mm"):
        read_samples(genetics.drop(columns="fork_length_mm"), PladSettings())
    with pytest.raises(SrjpeError, match="neither gtseq_chr28_geno"):
        read_samples(genetics, PladSettings(heterozygotes="genotype"))
