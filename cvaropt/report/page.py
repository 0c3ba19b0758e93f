"""Setting a document as one HTML page that needs nothing else."""

from collections.abc import Sequence

from cvaropt.report.document import Document
from cvaropt.report.wording import visible


def render_page(
    document: Document, facts: Sequence[tuple[str, str]] = (), cautions: Sequence[str] = ()
) -> bytes:
    """The page, with ``facts`` about the data and ``cautions`` under its title."""
    import jinja2

    from cvaropt.report.svg import drawn

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cvaropt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=visible, drawn=drawn, kind=lambda block: type(block).__name__)
    template = environment.get_template("page.html")
    return template.render(document=document, facts=document.heading(facts), cautions=cautions).encode()
