// Runs camper.ept on an Arduino Uno, ten instants a second. First, in this folder:
//
//   bzrc synth camper.ept --int-width 16 --emit c -o src
//
// The Arduino tools compile whatever is under src/.

#include "src/camper_c/camper.h"

// Switches to ground, and relays.
const int TAP = 2, BOIL = 3, WARM = 4, COLD = 5;
const int PUMP = 8, KETTLE = 9, FRIDGE = 10, HEATER = 11;
const int BATTERY = 0;

static Camper__camper_mem memory;

static bool closed(int pin) { return digitalRead(pin) == LOW; }

void setup() {
  for (int pin = TAP; pin <= COLD; pin++) pinMode(pin, INPUT_PULLUP);
  for (int pin = PUMP; pin <= HEATER; pin++) pinMode(pin, OUTPUT);
  Camper__camper_reset(&memory);
}

void loop() {
  Camper__camper_out out;
  Camper__camper_step(closed(TAP), closed(BOIL), closed(WARM), closed(COLD), analogRead(BATTERY), &out, &memory);
  digitalWrite(PUMP, out.pump);
  digitalWrite(KETTLE, out.kettle);
  digitalWrite(FRIDGE, out.fridge);
  digitalWrite(HEATER, out.heater);
  delay(100);
}
