import pytest

from scipplugin.cli.display.plots.figure import check_plot_target, figure

pytest.importorskip("matplotlib")


def test_names_and_logarithmic_ticks_stay_text(tmp_path):
    with figure(tmp_path / "plot.SVG") as axes:
        axes[0, 0].set_title(r"$\no such formula{$")
        axes[0, 0].semilogy([1e-3, 1e3])
    drawing = (tmp_path / "plot.SVG").read_text()
    assert r"$\no such formula{$" in drawing
    assert "mathdefault" not in drawing


def test_a_failure_keeps_the_old_picture(tmp_path):
    target = tmp_path / "plot.png"
    target.write_text("old")
    with pytest.raises(IndexError), figure(target, rows=1, columns=2) as axes:
        axes[1, 0].plot([1, 2])
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "message"),
    [("data.csv", "must end in"), ("absent/plot.png", "does not exist"), ("a.png", "is a folder")],
)
def test_bad_targets_are_refused(tmp_path, name, message):
    (tmp_path / "a.png").mkdir()
    with pytest.raises(ValueError, match=message):
        check_plot_target(tmp_path / name)
