# Every target sets up .venv first. Options: QUICK=1, FLU_DATA=FILE, FORMAT=pdf, WORKERS=N, CONFIG=NAME, ONLY=WORD,
# CONTACTS=FILE, CAMPUS=FILE, COUNTS=FOLDER, SCHOOL=FILE.
PYTHON ?= python3
CONFIG ?= kuperman_fig2
BIN := .venv/bin
READY := .venv/ready
# As the command sets it. Idle threads of BLAS would spin, and take time from the other tests.
ONE_BLAS_THREAD := OPENBLAS_NUM_THREADS=1
IS_QUICK = $(filter-out 0,$(QUICK))
OPTIONS = $(if $(IS_QUICK),--quick) $(if $(WORKERS),--workers $(WORKERS))
FIGURE_OPTIONS = $(OPTIONS) $(if $(FORMAT),--format $(FORMAT)) $(if $(FLU_DATA),--flu-data "$(FLU_DATA)")
FIGURES := kuperman_fig1 kuperman_fig2 kuperman_fig3 kuperman_q kuperman_clustering kuperman_transition \
	gade_fig1 gade_fig2 zanette_fig1 zanette_fig2 zanette_fig3 zanette_fig4 \
	kaski_fig1 kaski_fig2 kaski_fig3 kaski_fig4 kaski_fig5 bernardino_fig1 bernardino_fig2 bernardino_fig3

.PHONY: run install test test-long test-lowest lint figures pictures bench peers $(FIGURES)
.NOTPARALLEL:

run: $(READY)
	$(BIN)/epinet run "$(CONFIG)" $(OPTIONS)

install: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epinet needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	touch $@

test: $(READY)
	$(ONE_BLAS_THREAD) $(BIN)/python -m pytest --quiet --numprocesses $(or $(WORKERS),2) --dist worksteal

test-long: $(READY)
	$(ONE_BLAS_THREAD) $(BIN)/python -m pytest --quiet --numprocesses $(or $(WORKERS),2) -m long

# The released numbers of every model and method, and every kind of picture, on the lowest versions that pyproject.toml
# allows. These kernels have to be compiled anew anyway, so they get bounds checks, and no optimizing.
# With QUICK=1: the papers' models, the calendar with all its rules, and the stored results with their pictures.
LOWEST_QUICK = -k '(test_cache or sirs or sir_ or combined and rules or opens_whole) and not plots'
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check pytest pytest-xdist hypothesis . \
		$$(sed -nE '/^dependencies/,/^]/s/^ +"([a-z0-9]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml)
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 .venv-lowest/bin/python -m pytest --quiet --disable-warnings --numprocesses $(or $(WORKERS),2) \
		tests/test_released.py tests/plots tests/compiled/test_cache.py $(if $(IS_QUICK),$(LOWEST_QUICK))

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

figures: $(READY)
	$(BIN)/epinet figure all $(FIGURE_OPTIONS)

$(FIGURES): $(READY)
	$(BIN)/epinet figure $@ $(FIGURE_OPTIONS)

# The pictures in the docs. The last needs primaryschool.csv.gz in this folder.
pictures: $(READY)
	for name in boarding_school first_weeks german_wave; do \
		$(BIN)/epinet calibrate $$name --no-plot && $(BIN)/epinet plot $${name}_posterior -o docs/pictures/$$name.png; done
	$(BIN)/epinet run towns --no-plot && $(BIN)/epinet plot towns --kind arrival -o docs/pictures/towns.png
	for name in lockdown seasonal vaccination tracing lloyd_smith complex_contagion cascades adaptive class_closure; do \
		$(BIN)/epinet run $$name --no-plot && $(BIN)/epinet plot $$name -o docs/pictures/$$name.png; done

# Release 0.3.0, from the history.
.baseline: | $(READY)
	rm -rf $@.source && mkdir $@.source && git archive a9c5a2a | tar -x -C $@.source
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --target $@ ./$@.source
	rm -rf $@.source

bench: $(READY) .baseline
	$(BIN)/python benchmarks/kernels.py $(ONLY)
	$(BIN)/python benchmarks/calibration.py $(ONLY)
	$(BIN)/python benchmarks/waves.py $(ONLY)
	$(BIN)/python benchmarks/program.py $(ONLY)

# The simulators that `make bench` compares with. graph-tool and igraph come from Debian, not PyPI: see docs/performance.md.
peers:
	$(PYTHON) -m venv .venv-peers
	-.venv-peers/bin/python -m pip install --quiet EoN
	-.venv-peers/bin/python -m pip install --quiet networkit
	-.venv-peers/bin/python -m pip install --quiet epiworldpy
	-.venv-peers/bin/python -m pip install --quiet dynsis
	-.venv-peers/bin/python -m pip install --quiet epydemix
	-.venv-peers/bin/python -m pip install --quiet cynetdiff networkx numpy
	$(PYTHON) -m venv .venv-particles  # it needs an older numpy
	-.venv-particles/bin/python -m pip install --quiet particles
