"""Compile the Cython kernels. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("sklearn_sparseopt")
SIMD = PACKAGE / "_linalg" / "simd"
CHECKED = os.environ.get("SPARSEOPT_BOUNDSCHECK") == "1"
SANITIZED = os.environ.get("SPARSEOPT_SANITIZE") == "1"
BUILD = Path("build", "checked" if CHECKED else "cython")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class BuildKernels(build_ext):
    def build_extensions(self):
        if self.compiler.compiler_type == "unix":
            for extension in self.extensions:
                # Many Pythons are built with -O2, which leaves loops unvectorised.
                flags = ["-O1", "-g1", *SANITIZERS] if SANITIZED else ["-O3", "-g0"]
                extension.extra_compile_args += flags
                extension.extra_link_args += SANITIZERS * SANITIZED
        self.add_loops()
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def add_loops(self):
        """Compile the C files one by one, since MSVC needs a flag for one of them."""
        (loops,) = (e for e in self.extensions if e.name.endswith("simd.loops"))
        loops.depends = [path.as_posix() for path in SIMD.glob("*.[ch]")]
        is_msvc = self.compiler.compiler_type == "msvc" and "amd64" in self.plat_name
        for source in sorted(SIMD.glob("*.c")):
            flags = ["/arch:AVX2"] * (is_msvc and source.stem == "avx2")
            loops.extra_objects += self.compiler.compile(
                [source.as_posix()],
                output_dir=self.build_temp,
                extra_postargs=loops.extra_compile_args + flags,
            )


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[SIMD.as_posix()],
        depends=[(SIMD / "table.h").as_posix()],
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]
# Cython's own support code is compiled once, instead of into every kernel.
SUPPORT = "sklearn_sparseopt._linalg._cyutility"
extensions.append(Extension(SUPPORT, [(BUILD / "_cyutility.c").as_posix()]))
BUILD.mkdir(parents=True, exist_ok=True)

setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        extensions,
        build_dir=BUILD.as_posix(),
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
