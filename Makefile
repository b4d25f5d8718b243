# Each target is a task of tasks.py, which also works where there is no make.
PYTHON ?= python3
TASKS := run test quick lowest lint bench pictures lock

.PHONY: $(TASKS)
$(TASKS):
	@$(PYTHON) tasks.py $@ $(ARGS)
