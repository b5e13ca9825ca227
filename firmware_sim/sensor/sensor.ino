// Sends two analogue inputs ten times a second, in a form that edge-agent reads with no settings
// beyond the port. Turn a potentiometer on A0 after the first ten seconds to get an alert.

#include <Arduino.h>

const unsigned long BAUD = 115200;
const unsigned long PERIOD_MS = 100;
const int READINGS_PER_SAMPLE = 8;

unsigned long lastSample = 0;

// A mean of several readings has a finer resolution than the converter itself.
float meanReading(int pin) {
  long total = 0;
  for (int i = 0; i < READINGS_PER_SAMPLE; i++) {
    total += analogRead(pin);
  }
  return float(total) / READINGS_PER_SAMPLE;
}

void setup() {
  Serial.begin(BAUD);
}

void loop() {
  // The subtraction stays right when millis() wraps around after 49 days.
  if (millis() - lastSample < PERIOD_MS) {
    return;
  }
  lastSample += PERIOD_MS;
  Serial.print("a0:");
  Serial.print(meanReading(A0), 3);
  Serial.print(" a1:");
  Serial.println(meanReading(A1), 3);
}
