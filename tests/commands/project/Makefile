# A greenhouse, built as projects around heptc are.

HEPTC = heptc
HEPTLIB := $(shell $(HEPTC) -where)
CFLAGS = -std=c99 -pedantic -Wall -Wextra -Werror -I $(HEPTLIB)/c -I native -I filters_c -I climate_c -I greenhouse_c

SOURCES = greenhouse_c/_main.c greenhouse_c/greenhouse.c greenhouse_c/greenhouse_types.c \
	climate_c/climate.c climate_c/climate_types.c filters_c/filters.c filters_c/filters_types.c \
	native/probe.c $(HEPTLIB)/c/mathlib.c

greenhouse: greenhouse_c/greenhouse.c
	$(CC) $(CFLAGS) $(SOURCES) -lm -o $@

probe.epci: native/probe.epi
	$(HEPTC) $<

filters.epo: lib/filters.ept
	$(HEPTC) -c $<

climate_c/climate.c: climate.ept filters.epo
	$(HEPTC) -target c -target z3z $<

greenhouse_c/greenhouse.c: greenhouse.ept climate_c/climate.c probe.epci filters.epo
	$(HEPTC) -target c -s main -assert sane $(HEPTFLAGS) $<
