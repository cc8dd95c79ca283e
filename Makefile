# Every target sets up .venv first. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv installs several times faster. Where it cannot, as behind an index set for pip alone, pip does.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python -e "$(1)" || $(PIP) -e "$(1)"

# The matrices are tiny, and more BLAS threads only slow them down.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1
export MKL_NUM_THREADS := 1
# The tests start many processes, which would each compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test tools pytest lint benchmark format clean

demo: $(VENV)/.product
	$(BIN)/hybrid run identify --out out/demo

test: tools
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

tools: $(VENV)/.tools

pytest: tools
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

benchmark: $(VENV)/.peers
	$(BIN)/python tests/benchmarks

format: tools
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

clean:
	rm -rf $(VENV) out/demo dist .hypothesis .*_cache

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hybrid690 needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	-@$(PIP) uv
	@touch $@

$(VENV)/.product: pyproject.toml $(VENV)/.created
	@echo "Installing hybrid690 and its dependencies in $(VENV), once."
	@$(call install,.)
	@touch $@

$(VENV)/.tools: pyproject.toml $(VENV)/.created
	@echo "Installing hybrid690 and the test tools in $(VENV), once."
	@$(call install,.[dev])
	@touch $@ $(VENV)/.product

$(VENV)/.peers: $(VENV)/.tools
	@echo "Installing the peers that the benchmarks compare with, once."
	@$(call install,.[benchmark])
	@touch $@
