VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-kernel check bench clean

demo: ## Show traffic surviving link cuts while the controller is stopped
	@scripts/set-up demo $(VENV)
	$(BIN)/twinpath-lab demo

test: ## Every check and test but those of test-kernel
	@scripts/set-up test $(VENV)
	@$(MAKE) --no-print-directory check
	@# The tests start Python hundreds of times, so it must be allowed to keep its bytecode.
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 3 --dist loadfile

test-kernel: ## The tests on Open vSwitch's kernel datapath; in QEMU if this kernel has none
	@scripts/set-up test-kernel $(VENV)
	$(BIN)/pytest --kernel --verbose

check: ## Style, types and import layers, in an environment that `make test` has set up
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: ## The figures in docs/performance.md; run it on a quiet machine
	@scripts/set-up bench $(VENV)
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.plan
	$(BIN)/python -m benchmarks.controller
	$(BIN)/python -m benchmarks.dataplane

clean:
	rm -rf $(VENV) $(VENV)-* build dist *.egg-info .*_cache
