"""What `help`, `inspect` and IPython's `??` show of the public names."""

import inspect
import pkgutil
import typing

import pytest
from helpers import TESTS

NAMES = [
    f"persistence_line{module}:{name}"
    for module in ("", ".dask", ".plot", ".sklearn")
    for name in pkgutil.resolve_name(f"persistence_line{module}").__all__
]


@pytest.mark.parametrize("name", NAMES)
def test_the_source_is_found_and_the_signature_reads_like_it(name):
    public = pkgutil.resolve_name(name)
    source = "".join(inspect.getsource(public).split()).replace('"', "'")
    assert public.__name__ in source
    for parameter in inspect.signature(public).parameters.values():
        assert f"{parameter.name}:{parameter.annotation}".replace(" ", "") in source


@pytest.mark.parametrize("name", NAMES)
def test_the_types_can_be_resolved(name):
    public = pkgutil.resolve_name(name)
    methods = [getattr(public, key) for key in vars(public)] if isinstance(public, type) else []
    for each in [public, *filter(inspect.isfunction, methods)]:
        assert typing.get_type_hints(each).keys() >= each.__annotations__.keys()


@pytest.mark.parametrize("name", NAMES)
def test_a_result_describes_its_fields_and_all_else_has_an_example(name):
    public = pkgutil.resolve_name(name)
    if hasattr(public, "_fields"):
        assert all(f"\n{field} : " in inspect.getdoc(public) for field in public._fields)
    else:
        assert ">>>" in public.__doc__ or public.__name__ == "precompile"


@pytest.mark.parametrize("name", NAMES)
def test_see_also_names_things_that_exist_and_a_page_of_the_guide(name):
    public = pkgutil.resolve_name(name)
    if not hasattr(public, "_fields"):
        section = inspect.getdoc(public).split("See Also\n--------\n")[1].split("\n\n")[0]
        *others, (_, link) = (line.split(" : ") for line in section.splitlines())
        for other in (other for names, _ in others for other in names.split(", ")):
            pkgutil.resolve_name(other if "." in other else f"{name.split(':')[0]}:{other}")
        page, _, anchor = link.partition("#")
        text = (TESTS.parent / page).read_text("utf-8").lower().replace(" ", "-")
        assert not anchor or f"#-{anchor}\n" in text
