PYTHON ?= python3
BIN := .venv/bin
# numpy's threads would only spin, on cores that the other workers need.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist worksteal
# A change to any of these needs the kernels compiled again.
BUILD_INPUTS := pyproject.toml setup.py $(wildcard edge_agent/*/kernels/*.py plugins/*/kernels/*.py)

.PHONY: install demo test test-long test-home-assistant test-recipes docs lint bench arm64-wheel armhf-wheel clean

install: .venv/tested

.venv/installed: $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing, and compiling the kernels: a minute or two on a desktop."
	$(BIN)/pip install --quiet --editable ".[demo]"
	$(BIN)/python -m compileall -q edge_agent plugins firmware_sim
	touch $@

# By the package's name, so that pip takes it as it is installed and compiles nothing again.
.venv/tested: .venv/installed
	$(BIN)/pip install --quiet "edge-change-agent[test]"
	touch $@

demo: .venv/installed
	$(BIN)/edge-agent demo

# Most tests wait for a broker or a daemon, so there are more workers than a small machine has cores.
test: install
	$(PYTEST) --numprocesses 4 -m "not long"

test-long: install
	$(PYTEST) --numprocesses 2 -m long

# Home Assistant needs a Python of its own, and a few minutes to install.
HOME_ASSISTANT := .venv/home-assistant
PYTHON_3_13 ?= python3.13

$(HOME_ASSISTANT)/installed: | install
	$(PYTHON_3_13) -m venv $(HOME_ASSISTANT)
	$(HOME_ASSISTANT)/bin/pip install --quiet homeassistant==2025.3.4 paho-mqtt==2.1.0
	touch $@

test-home-assistant: install $(HOME_ASSISTANT)/installed
	HOME_ASSISTANT_PYTHON=$(abspath $(HOME_ASSISTANT))/bin/python \
	    $(BIN)/pytest tests/home_assistant/check_entities.py

# Node-RED needs npm. The other programs are taken from the PATH, and their recipes skip without them.
NODE_RED := .venv/node-red

$(NODE_RED)/installed: | install
	npm install --prefix $(NODE_RED) --no-package-lock --no-audit --no-fund --no-update-notifier \
	    --ignore-scripts --loglevel error node-red@4.1.18
	touch $@

test-recipes: install $(if $(shell command -v npm),$(NODE_RED)/installed)
	PATH="$(abspath $(NODE_RED))/node_modules/.bin:$$PATH" \
	    $(BIN)/pytest tests/recipes/check_recipes.py tests/daemon -k 'recipe or documented_bridge'

# Rewrites the promises, and the parts of the manual that come from the code.
docs: install
	PYTHONPATH=. $(BIN)/python tests/test_project.py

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
	$(BIN)/python -m benchmarks.footprint
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.house
	$(BIN)/python -m benchmarks.relations

arm64-wheel armhf-wheel:
	bash .ci/arm-wheel $(@:-wheel=)

clean:
	rm -rf .venv build dist *.egg-info
	find edge_agent plugins -name '*.so' -delete

include .ci/packages.mk
