"""The API reference: one page for each public module, listing its public names."""

import importlib
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import pdrkit

ARGUMENTS = r'[a-z"][\w"]*(?:\(.*?\))?(?:, \w+)*: '


def public_modules() -> Iterator[ModuleType]:
    """pdrkit, then each module in it that has no underscore at the start of its name."""
    yield pdrkit
    for found in pkgutil.walk_packages(pdrkit.__path__, "pdrkit."):
        if "._" not in found.name:
            yield importlib.import_module(found.name)


def public_names(module: ModuleType) -> dict[str, Any]:
    """What `__all__` lists, and whatever else a package takes from its own private modules."""
    listed, private = getattr(module, "__all__", ()), f"{module.__name__}._"
    return {
        name: value
        for name, value in sorted(vars(module).items())
        if not name.startswith("_") and not inspect.ismodule(value)
        if name in listed or getattr(value, "__module__", "").startswith(private)
    }


def reference_pages() -> dict[str, str]:
    """Each module's page in reStructuredText. A name exported twice is described once."""
    pages = {}
    described: dict[int, str] = {}
    for module in public_modules():
        title = module.__name__
        lines = [title, "=" * len(title), "", f".. automodule:: {title}", ""]
        for name, value in public_names(module).items():
            if not callable(value):
                lines += [f".. py:data:: {name}", f"   :value: {value!r}", ""]
            elif id(value) in described:
                lines += [
                    f".. py:data:: {name}",
                    "",
                    f"   See :py:obj:`{described[id(value)]}`.",
                    "",
                ]
            else:
                described[id(value)] = f"{title}.{name}"
                kind = "class" if inspect.isclass(value) else "function"
                lines += [f".. auto{kind}:: {name}", *(["   :members:"] * (kind == "class")), ""]
        pages[title] = "\n".join(lines)
    return pages


def as_rst(docstring: str) -> str:
    """A docstring, which is plain text written for `help()`, as reStructuredText.

    A line such as "t, acc: what they are" starts a paragraph. Examples keep their layout.
    """
    blocks = []
    for block in re.split(r"\n\s*\n", docstring.strip("\n")):
        if block.startswith((">>>", " ")):
            language = "pycon" if block.lstrip().startswith(">>>") else "text"
            blocks.append(f".. code-block:: {language}\n\n{textwrap.indent(block, '   ')}")
            continue
        for item in re.split(rf"\n(?={ARGUMENTS}|- )", block):
            names = match[0] if (match := re.match(ARGUMENTS, item)) else ""
            text = " ".join(item.removeprefix(names).split())
            # Outside backticks, stars, bars and underscores are mathematics and not markup.
            text = re.sub(
                r"(`[^`]+`)|[*|_\\`]", lambda m: rf"\ {m[1]}\ " if m[1] else "\\" + m[0], text
            )
            blocks.append(f"**{names.strip()}** {text}" if names else text)
    return "\n\n".join(blocks) + "\n\n"
