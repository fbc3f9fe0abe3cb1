PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test lint speed bench

demo: $(READY)
	$(BIN)/eigenforge compare eigh gallery:random:1000 --html build/demo/index.html

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

speed: $(READY)
	$(BIN)/python -m benchmarks.speed

# Records the current commit with asv. ASV_ARGS="--bench eigh__cuppen" narrows it.
bench: $(READY)
	test -f ~/.asv-machine.json || $(BIN)/asv machine --yes
	$(BIN)/asv run --show-stderr $(ASV_ARGS) 'HEAD^!'

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
