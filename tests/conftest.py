import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("helpers")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_SKIPPED = "stand/skipped"


@pytest.fixture(autouse=True)
def manual_without_its_fonts(request, monkeypatch):
    """The manual's PDFs are made on any machine, but it does not show the warning that another font stands in."""
    from helpers import has_page_fonts

    if request.path.name == "test_docs.py" and not has_page_fonts():
        monkeypatch.setattr("stand.report.writers.pdf_fonts.warn", lambda *_, **__: None)


def pytest_addoption(parser):
    parser.addoption(
        "--last-skipped",
        action="store_true",
        help="Run only the tests that skipped in the last run, and fail those that skip again.",
    )


def pytest_terminal_summary(terminalreporter, config):
    if hasattr(config, "cache") and not config.option.last_skipped:
        config.cache.set(_SKIPPED, [report.nodeid for report in terminalreporter.stats.get("skipped", [])])


def pytest_collection_modifyitems(config, items):
    if config.option.last_skipped:
        skipped = set(config.cache.get(_SKIPPED, []))  # tests, and files that skipped whole
        items[:] = [item for item in items if skipped & {item.nodeid, item.nodeid.partition("::")[0]}]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    from helpers import NO_SHARED

    report = yield
    if report.skipped and item.config.option.last_skipped and str(call.excinfo.value) != NO_SHARED:
        report.outcome, report.longrepr = "failed", f"It skipped again: {call.excinfo.value}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if report.skipped and collector.config.option.last_skipped:
        report.outcome, report.longrepr = "failed", f"It skipped again: {report.longrepr[2]}"
    return report
