# The shape of a project around heptc and Sigali, or ReaX with SOLVER=reax.

PROGRAM = boiler
MODULE = Boiler
NODE = main
SOLVER = sigali

ifeq ($(SOLVER),sigali)
TARGET = z3z
CONTROLLER = $(NODE)_controller
SOLVE = sigali < $(PROBLEM)
else
TARGET = ctrln
CONTROLLER = $(PROGRAM)_controller
SOLVE = reax -a 'sS:d={P:D}' -t -s $(PROBLEM) && test -f $(PROBLEM:.ctrln=.0.ctrls) && ctrl2ept -v -m $(MODULE)
endif

PROBLEM = $(PROGRAM)_$(TARGET)/$(NODE).$(TARGET)
CONTROLLER_C = $(CONTROLLER)_c/$(CONTROLLER).c
MODULES = $(basename $(wildcard *.ept))
OBJECTS = $(foreach module,$(MODULES),$(module)_c/$(module).o)
CFLAGS = -std=c99 -pedantic -Wall -Werror -I /nowhere/heptagon/c -I $(CONTROLLER)_c $(MODULES:%=-I %_c)

$(NODE)_sim: $(PROGRAM)_c/_main.o $(OBJECTS) $(CONTROLLER_C:.c=.o)
	$(CC) -o $@ $^

$(PROBLEM): $(PROGRAM).ept
	heptc -hepts -target c -target $(TARGET) -s $(NODE) $<

# No recipe: the step above writes them.
$(PROGRAM).epci $(PROGRAM)_c/$(PROGRAM).c $(PROGRAM)_c/_main.c: $(PROBLEM)

$(CONTROLLER).ept: $(PROBLEM)
	$(SOLVE)

$(CONTROLLER_C): $(CONTROLLER).ept
	heptc -hepts -target c $<

$(OBJECTS) $(PROGRAM)_c/_main.o: $(CONTROLLER_C)
