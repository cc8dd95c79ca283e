# Every target sets up .venv first. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

# The matrices are tiny, and more BLAS threads only slow them down.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1
export MKL_NUM_THREADS := 1
# The tests start many processes, which would each compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test benchmark lint format clean

demo: $(VENV)/.product
	$(BIN)/hybrid run matrix-gain --out out/demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

benchmark: $(VENV)/.peers
	$(BIN)/python tests/benchmarks

lint: $(VENV)/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.tools
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

clean:
	rm -rf $(VENV) out/demo dist .hypothesis .*_cache

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hybrid690 needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.product: pyproject.toml $(VENV)/.created
	@echo "Installing hybrid690 and its dependencies in $(VENV). This takes a minute or two, once."
	@$(INSTALL) .
	@touch $@

$(VENV)/.tools: pyproject.toml $(VENV)/.created
	@echo "Installing hybrid690 and the test tools in $(VENV). This takes a few minutes, once."
	@$(INSTALL) ".[dev]"
	@touch $@ $(VENV)/.product

$(VENV)/.peers: $(VENV)/.tools
	@echo "Installing the peers that the benchmarks compare with."
	@$(INSTALL) ".[benchmark]"
	@touch $@
