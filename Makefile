# `make map` and `make test` set everything up for themselves, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: map test test-all conda windows qgis lint manual verification cases benchmarks peers plugin notebooks layers pictures

map: .venv/.core
	$(BIN)/geohaz map

test: .venv/.dev
	$(BIN)/pytest -n 2 -m "not slow"

test-all: .venv/.dev
	$(BIN)/pytest -n 2

conda:
	bash .ci/conda

windows: .venv/.dev
	bash .ci/windows

# The QGIS tests in QGIS 3.44 from conda-forge. `make test-all` runs them in the system's QGIS.
qgis: .venv/.dev .venv-qgis/run-python
	GEOHAZ_QGIS_PYTHON=$(CURDIR)/.venv-qgis/run-python GEOHAZ_NO_SKIPS=1 $(BIN)/pytest tests/plugin

.venv-qgis/run-python:
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv-qgis --channel conda-forge qgis=3.44
	printf '#!/bin/sh\nexec micromamba run --prefix "$$(dirname "$$0")" python "$$@"\n' >$@
	chmod +x $@

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

manual: .venv/.dev
	$(BIN)/python docs/write.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

verification layers: .venv/.dev
	$(BIN)/python -m $(subst layers,layers.build,$@)

benchmarks: .venv/.dev peers
	$(BIN)/python -m benchmarks

# The peers' numba is another version, with a cache of its own.
cases: peers
	NUMBA_CACHE_DIR=.venv-peers/numba .venv-peers/bin/python verification/openquake/make_jobs.py
	NUMBA_CACHE_DIR=.venv-peers/numba .venv-peers/bin/python verification/openquake/run_cases.py
	NUMBA_CACHE_DIR=.venv-peers/numba .venv-peers/bin/python verification/openquake/run_national.py

notebooks: .venv/.dev
	$(BIN)/python notebooks/refresh.py

pictures: .venv/.dev
	$(BIN)/python docs/images/draw.py

plugin:
	$(PYTHON) qgis_plugin/build_zip.py

peers: .venv-peers/.ready

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.core
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# OpenQuake's own requirements include GDAL, which its hazard library does not need.
.venv-peers/.ready: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --no-deps openquake-engine==3.26.2
	.venv-peers/bin/python -m pip install --quiet -r $< --editable .
	touch $@
