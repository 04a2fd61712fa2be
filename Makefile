PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test lint bench constraints

book: $(READY)
	$(BIN)/eegbook build $(CHAPTERS) $(if $(filter-out 0,$(DOWNLOAD)),--download) $(if $(OUT),--out "$(OUT)")

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy lib

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(CHAPTERS)

constraints:
	$(BIN)/python -m pip list --format=freeze --exclude eegbook --exclude pip \
		| sed 's/^tensorflow.cpu\(==.*\)/&\ntensorflow\1/' > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
