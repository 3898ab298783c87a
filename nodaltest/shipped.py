"""The files that come with the package."""

from pathlib import Path

from nodaltest.errors import UsageError

# All are synthetic.
EXAMPLES = {
    "school": "who names whom as a friend, among 60 pupils",
    "school_pupils": "each pupil's class and age",
    "gravity": "trade among 40 countries, with each pair's distance, treaty and language",
    "gravity_countries": "each country's GDP",
    "treaties": "trade among 30 countries in 5 years, with domestic flows and each pair's treaty",
    "terms": "who names whom as a friend, among 60 pupils in two terms",
    "terms_pupils": "each pupil's class in the first term",
    "scans": "correlations among 20 brain regions, in 10 controls and 10 patients",
    "scans_subjects": "each subject's group and age",
    "two_groups": "a matrix of residuals among 30 nodes, which fall into two groups",
    "independent": "the same with no groups",
    "trade_flows": "trade among 18 countries in 11 years",
    "trade_countries": "their regions and yearly growth",
    "friendship": "a binary matrix among 80 people, from two latent dimensions",
}


def shipped_folder(name: str) -> Path:
    """Return a folder of data, which is inside an installed package and beside a checkout's."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def example(name: str) -> Path:
    """Return the path of an example file, a CSV of made-up data.

    Parameters
    ----------
    name : str
        "school" with "school_pupils", "gravity" with "gravity_countries", "trade_flows" with
        "trade_countries", "terms" with "terms_pupils", "scans" with "scans_subjects", "treaties",
        "two_groups", "independent" or "friendship".

    Returns
    -------
    pathlib.Path
        The file, which any function here takes as it is.

    Raises
    ------
    UsageError
        If there is no such example.

    Examples
    --------
    >>> from nodaltest import read_network
    >>> read_network(example("school")).dimension
    60
    """
    if (stem := str(name).removesuffix(".csv")) not in EXAMPLES:
        raise UsageError(f"there is no example {name!r}; choose one of {', '.join(EXAMPLES)}")
    return shipped_folder("examples") / f"{stem}.csv"
