# SPDX-License-Identifier: GPL-3.0-or-later
# All that scripts/run and scripts/test need, from conda-forge. docs/install.md says how to use it.
name: gr-pmstsk
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To run
  - python >=3.10
  - gnuradio >=3.10.1,<3.11
  - beautifulsoup4 >=4.10
  - h5py
  - matplotlib-base >=3.5
  - numpy
  - pylibiio
  - pysoundfile
  - soxr
  - tomli
  - tomlkit
  - tqdm
  # Later builds link Qt 6, which aborts GNU Radio's Qt 5 windows.
  - qwt ==6.3.0 *_0
  # To build and install
  - argparse-manpage
  - c-compiler
  - cmake >=3.20
  - cxx-compiler
  - fast_float
  - libboost-devel
  - ninja
  - pkg-config
  - pybind11
  - shtab
  # To test
  - cppunit
  - distributed
  - hypothesis
  - ngspice
  - pkgconf
  - pytest
  - scipy
