PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
DEMO := build/demo
export TINYRTK_RECORDINGS ?= ../shared/data
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo test lint flash bench score trials experiments fuzz clean

demo: $(READY)
	$(BIN)/tinyrtk simulate -o $(DEMO) --interval 2
	$(BIN)/tinyrtk replay --rover $(DEMO)/rover.ubx --base $(DEMO)/base.rtcm3 \
		--runtime micropython -o $(DEMO)/track.pos
	$(BIN)/tinyrtk plot $(DEMO)/track.pos

test: $(READY)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

flash: $(READY)
	$(if $(BOARD),,$(error name a board from boards/, as in: make flash BOARD=pico2))
	$(BIN)/tinyrtk deploy --board $(BOARD) $(if $(PORT),--port $(PORT))

bench: $(READY)
	$(BIN)/tinyrtk bench $(if $(PORT),--port $(PORT))

# Needs the recorded cases and their scorer in ../shared.
score: $(READY)
	status=0; for width in double single; do \
		$(BIN)/python ../shared/score.py --scatter $(CASES) -- --precision $$width || status=1; \
	done; exit $$status

trials: $(READY)
	$(BIN)/python ../shared/trials.py --seed $(or $(SEED),1) $(CASES)

experiments: $(READY)
	$(BIN)/python -m tinyrtk_host.experiments

fuzz: $(READY)
	$(BIN)/pytest -n auto -k fuzz --hypothesis-profile fuzz

clean:
	rm -rf $(VENV) build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
