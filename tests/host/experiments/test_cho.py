from support.needs import shared_file
from tinyrtk_host.experiments import cho


def test_recursive_equals_batch_after_300_recorded_epochs():
    shared_file("pairs/mosaic-1m/rover.obs")
    records = cho.mosaic(300).records("double", cho.PLAIN_M)
    assert len(records) == 300
    assert cho.solve_all_epochs(records, cho.OPTIONS).distance_mm(records[-1]) < 0.1


def test_recursive_equals_batch_at_every_epoch_and_epoch_only_at_the_first():
    results = cho.three_methods(cho.simulated(12).records("double", cho.PLAIN_M))
    assert cho.largest_difference_mm(results) < 0.1
    apart_m = abs(results["epoch"] - results["batch"])[:, :3].max(axis=1)
    assert apart_m[0] < 1e-4 < apart_m[1:].min()


def test_the_report_names_its_data():
    report = cho.run(full=False)
    assert "simulated, 20 epochs" in report.tables["cho"]
    assert len(report.figures["cho"].axes) == 2
