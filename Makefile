# Every target sets up what it needs, in .venv.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
# The CAD kernel's wheel links to these, even though nothing here opens a window.
LIBRARIES := libGL.so.1 libX11.so.6 libexpat.so.1
PACKAGES := libgl1 libx11-6 libexpat1
# FreeCAD, and a screen and a mouse for the workbench's tests. Debian 12 and 13 use the same names.
FREECAD_PACKAGES := freecad freecad-python3 python3-pivy python3-numpy \
	xvfb xauth xdotool libgl1-mesa-dri libglx-mesa0 fonts-dejavu-core

# $(call apt_install,PACKAGES) installs them, or says what to install.
define apt_install
sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
command -v apt-get >/dev/null && $$sudo apt-get update -qq && \
$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(1) || \
{ echo "Install these Debian packages, or their like on your system, and run make again: $(1)" >&2; exit 1; }
endef

.PHONY: demo test lint kernels setup libraries freecad

demo: setup
	$(BIN)/xvoxel optimize samples/connecting_rod.py --out out --minimize mass \
		--subject-to "compliance <= initial.compliance" \
		--subject-to "flange1 >= 2 mm" --subject-to "flange2 >= 2 mm" --subject-to "x1 - r1 >= 18 mm"

test: setup
	$(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After a change to the kernels that a solve calls, or to the types of their arguments.
kernels: setup
	$(BIN)/python tests/kernel_listing.py xvoxel_occ/kernels/listing.jsonl

setup: libraries $(READY)

libraries:
	@[ "$$(uname)" != Linux ] || [ -z "$$(for name in $(LIBRARIES); do \
		PATH="$$PATH:/sbin" ldconfig -p | grep -qF $$name || echo $$name; done)" ] || { $(call apt_install,$(PACKAGES)); }

# Only on request, as it is large. Without it, `make test` skips the workbench's tests and says so.
freecad:
	@dpkg-query --show --showformat='$${db:Status-Status}\n' $(FREECAD_PACKAGES) 2>/dev/null | grep -cx installed | \
		grep -qx $(words $(FREECAD_PACKAGES)) || { $(call apt_install,$(FREECAD_PACKAGES)); }

$(BIN)/pip: | libraries
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || { $(call apt_install,python3 python3-venv); }
	$(PYTHON) -m venv $(VENV)

$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
