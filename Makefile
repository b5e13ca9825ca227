PYTHON ?= python3
BIN := .venv/bin
# A change to any of these needs the kernels compiled again.
BUILD_INPUTS := pyproject.toml setup.py $(wildcard edge_agent/*/kernels/*.py plugins/*/kernels/*.py)

.PHONY: install demo test lint bench arm64-wheel clean

install: .venv/installed

.venv/installed: $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing, and compiling the kernels: about a minute on a desktop."
	$(BIN)/pip install --quiet --editable ".[demo,test]"
	$(BIN)/python -m compileall -q edge_agent plugins firmware_sim
	touch $@

demo: install
	$(BIN)/edge-agent demo

test: install
	$(BIN)/pytest

lint: install
	$(BIN)/pip install --quiet ruff mypy types-pyserial types-python-dateutil
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/pip install --quiet fast-bocpd==1.0.0
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.daemon

arm64-wheel:
	bash .ci/arm64-wheel

clean:
	rm -rf .venv build dist *.egg-info
	find edge_agent plugins -name '*.so' -delete
