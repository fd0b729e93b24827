PYTHON ?= python3
GNU_RADIO_PYTHON ?= /usr/bin/python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

FOLDERS := model hw sim boards cli
NOTEBOOK := --core polyphase --sps 2 --rolloff 0.5 --modulation qpsk --esn0-db 25

.PHONY: demo test formal lint bench peers clean

demo: $(VENV)/installed
	mkdir -p build/demo
	symlock generate build/demo/notebook.sigmf $(NOTEBOOK) --offset 0.15 --symbols 4000
	symlock run build/demo/notebook.sigmf $(NOTEBOOK) --out build/demo/symbols.cf32 \
		--plot build/demo/notebook.png
	symlock verify build/demo/notebook.sigmf $(NOTEBOOK)
	symlock build --board icebreaker --out build/demo $(NOTEBOOK)

test: $(VENV)/installed
	pytest -n auto --dist worksteal

formal: $(VENV)/installed
	pytest -n auto --dist worksteal tests/formal/prove_*.py

# Each part runs whatever the others found, and any of them fails the whole.
# RECORDINGS=FOLDER adds the off-air recordings that docs/recordings.md names.
bench: $(VENV)/installed
	status=0; \
	python benchmarks/run.py || status=1; \
	python benchmarks/large_recording.py || status=1; \
	python benchmarks/scorecard.py || status=1; \
	python benchmarks/field.py || status=1; \
	python benchmarks/bursts.py || status=1; \
	python benchmarks/lock_flag.py || status=1; \
	python benchmarks/inspect_links.py || status=1; \
	$(if $(RECORDINGS),python benchmarks/off_air.py "$(RECORDINGS)" || status=1;) \
	pytest -m slow || status=1; \
	exit $$status

# Needs GNU Radio and liquid-dsp; benchmarks/peers.py names the packages.
peers: build/types
	PYTHONPATH=build/types $(GNU_RADIO_PYTHON) benchmarks/peers.py > build/peers.txt
	mv build/peers.txt benchmarks/peers.txt

lint: $(VENV)/installed build/types
	ruff check .
	ruff format --check .
	MYPYPATH=build/types mypy -p symlock
	PYTHONPATH=build/types lint-imports

clean:
	rm -rf build

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# mypy and import-linter do not follow package-dir, so they get a tree of links.
build/types:
	mkdir -p $@/symlock
	$(foreach folder,$(FOLDERS),ln -s ../../../$(folder) $@/symlock/;)
