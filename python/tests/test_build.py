from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
GENOMES = [DATA / "mg1655.fa", DATA / "536.fa"]


def test_the_commands_warnings_reach_the_caller(tmp_path):
    (tmp_path / "twice.fa").write_text(">chr\nGATTACA\n>chr\nCAT--TAG\n")
    with pytest.warns(UserWarning, match="chr to chr#2") as caught:
        index = memfind.Index.build(tmp_path / "twice.fa")
    assert caught[0].filename == __file__
    assert index.extract("chr#2") == "CATTAG"


def test_a_genome_without_a_lineage_is_refused_skipped_or_kept(tmp_path):
    table = tmp_path / "table"
    table.write_text("mg1655,d__Bacteria;s__Escherichia coli\n")
    with pytest.raises(ValueError, match="of the genome 536"):
        memfind.Index.build(GENOMES, labels=table)
    with pytest.warns(UserWarning, match="left out"):
        assert memfind.Index.build(GENOMES, labels=table, unlabelled="skip").names == ["MG1655"]
    assert memfind.Index.build(GENOMES, labels=table, unlabelled="keep").names == ["MG1655", "E536"]
    with pytest.raises(ValueError, match="'skip' or 'keep'"):
        memfind.Index.build(GENOMES, labels=table, unlabelled="drop")
