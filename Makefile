PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
RUNNABLE := $(VENV)/.runnable
OLDEST := build/oldest
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile
PATCHED_PYTEST := $(BIN)/eigenforge run --force --report -m pytest -c .ci/drop-in/pytest.ini
# A fork server imports the project once, and not for every benchmark. Windows has none.
LAUNCH := $(if $(filter Windows_NT,$(OS)),spawn,forkserver)

.PHONY: demo wheel lint docs pictures speed bench
.PHONY: test test-slow test-drop-in test-clients test-oldest test-wheel test-aarch64

demo: $(RUNNABLE)
	$(BIN)/eigenforge compare eigh gallery:random:1000 --html build/demo/index.html

# Every method and dtype, for both AVX2 and AVX-512.
wheel: $(RUNNABLE)
	$(BIN)/python -m pip install --quiet build hatchling
	EIGENFORGE_PRECOMPILE=portable $(BIN)/python -m build --wheel --no-isolation

test: $(READY)
	$(PYTEST) -m "not slow"

# The rest: the exhaustive sweeps, and the wheel.
test-slow: $(READY)
	$(PYTEST) -m slow

# NumPy's and SciPy's own tests, with their functions sent here.
test-drop-in: $(READY)
	$(PATCHED_PYTEST) --pyargs numpy.linalg.tests.test_linalg scipy.linalg.tests.test_decomp

# The same for two of their clients. CLIENT_TESTS=statsmodels.multivariate narrows it.
CLIENT_TESTS ?= sklearn.decomposition sklearn.cross_decomposition \
	sklearn.linear_model.tests.test_base sklearn.linear_model.tests.test_bayes \
	sklearn.linear_model.tests.test_ridge statsmodels.regression statsmodels.multivariate
test-clients: $(READY)
	$(BIN)/python -m pip install --quiet scikit-learn statsmodels
	$(PATCHED_PYTEST) --pyargs $(CLIENT_TESTS)

# Every declared lower bound at once, on tests that use each dependency and compile little.
test-oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/pins.txt
	EIGENFORGE_PRECOMPILE=none $(OLDEST)/bin/python -m pip install --quiet --no-compile \
		--requirement $(OLDEST)/pins.txt --editable . hypothesis mpmath pytest
	$(OLDEST)/bin/python -m pytest --quiet -W ignore::DeprecationWarning @.ci/oldest-tests.txt

# The conformance suite on that wheel, at each level, with compiling forbidden.
test-wheel: wheel $(READY)
	for level in x86-64-v4 x86-64-v3; do \
		EIGENFORGE_CPU_LEVEL=$$level EIGENFORGE_TEST_WHEEL=$$(ls -t dist/*.whl | head -n 1) \
			$(BIN)/python -m pytest tests/packaging/test_whole_wheel.py || exit; \
	done

test-aarch64:
	PYTHON=$(PYTHON) .ci/aarch64 build/aarch64

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# From nothing each time, since Sphinx would not repeat the warnings of an unchanged page.
docs: $(READY)
	rm -rf build/docs build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

# Runs the code of the tutorial, and keeps what it draws.
pictures: $(READY)
	PYTHONPATH=tests$${PYTHONPATH:+:$$PYTHONPATH} $(BIN)/python -m support.tutorial docs/pictures

speed: $(READY)
	$(BIN)/python -m benchmarks.speed

# Records the current commit with asv, and draws all that is recorded.
# ASV_ARGS="--bench eigh__cuppen" narrows it.
bench: $(READY)
	grep -qsF "\"$$(uname -n)\"" ~/.asv-machine.json || $(BIN)/asv machine --yes
	$(BIN)/asv run --show-stderr --launch-method $(LAUNCH) $(ASV_ARGS) 'HEAD^!'
	$(BIN)/eigenforge dashboard .asv/results --out build/report

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Without the tools of development. Python compiles the few modules that it uses.
$(RUNNABLE): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(RUNNABLE)
