from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

import motk

extension = Extension("my_parts", ["my_parts.pyx"], include_dirs=[numpy.get_include()])
setup(
    py_modules=[],
    ext_modules=cythonize(
        [extension],
        include_path=[str(Path(motk.__file__).parents[1])],  # finds an editable install too
        compiler_directives={"language_level": 3, "cdivision": True},
    ),
)
