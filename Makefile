# Each target sets up what it needs in .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PROTOS := mih/vendor.proto mihlab/records/trace/trace.proto

# Tests start many processes, which must not each compile every module anew.
unexport PYTHONDONTWRITEBYTECODE
# The tests keep every core busy, so the threads of each process would only spin.
test: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint proto reference

demo: .venv/.run
	$(BIN)/mihlab run emergency

test: .venv/.test
	$(BIN)/python -m tests.support.kernels
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

proto: .venv/.lint
	$(BIN)/python -m grpc_tools.protoc -I. --python_out=. --pyi_out=. $(PROTOS)

reference: .venv/.run
	$(BIN)/python -W ignore -m mihlab.cli.reference > docs/reference.md

install = $(PYTHON) -m venv .venv && \
	$(BIN)/pip install --quiet --disable-pip-version-check --editable

.venv/.run: pyproject.toml
	$(install) .
	touch $@

.venv/.test: pyproject.toml
	$(install) '.[test]'
	touch .venv/.run $@

.venv/.lint: pyproject.toml
	$(install) '.[test,lint]'
	touch .venv/.run .venv/.test $@
