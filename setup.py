"""Compile the engines' modules with Cython: all of them or, without a C compiler, none."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # the C types are in the .pxd files
    "auto_pickle": False,
    "boundscheck": False,
    "cdivision": True,
    "infer_types": True,
    "initializedcheck": False,
    "wraparound": False,
}
# Cython's support code for memoryviews, compiled once and not into every module.
SHARED = "matchstore.engines._cyutility"


class AllOrNone(build_ext):
    """The modules call each other through C, so a partial build would fail on import."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            for extension in self.extensions:
                extension.extra_compile_args = ["-g0"]
        try:
            super().build_extensions()
        except (CCompilerError, ExecError, PlatformError) as error:
            self.warn(f"the engine will run uncompiled, and far slower: {error}")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


Path("build/cython").mkdir(parents=True, exist_ok=True)
modules = [
    Extension(".".join(types.with_suffix("").parts), [types.with_suffix(".py").as_posix()])
    for types in sorted(Path("matchstore").rglob("*.pxd"))
]
setup(
    cmdclass={"build_ext": AllOrNone},
    options={"build_ext": {"parallel": 2}},
    ext_modules=cythonize(
        [Extension(SHARED, ["build/cython/_cyutility.c"]), *modules],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    ),
)
