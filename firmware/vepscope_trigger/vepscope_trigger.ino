// vepscope trigger box: eight trigger lines, set together from the serial port.
//
// Mega 2560: lines 1-8 on pins 22-29.   Uno: lines 1-8 on pins 2-9.
// Pin 13, the board's LED, follows the "stimulating" line.
//
// A frame is four bytes. The top two bits of each give its place in the frame, and the other
// six carry, in order: kind (4 bits), value (8 bits), CRC-12 of those two.
// docs/arduino.md describes the protocol; acquisition/serial_frames.py is the other end.
//
// Serial and millis() are left out on purpose: their buffers and interrupts would add jitter.

#include <Arduino.h>
#include <avr/sleep.h>

const uint8_t PROTOCOL_VERSION = 1;
const uint32_t BAUD = 115200;

const uint8_t KIND_SET = 1;
const uint8_t KIND_HELLO = 2;
const uint8_t KIND_COUNT = 3;
const uint8_t KIND_VERSION = 8;
const uint8_t KIND_LOST = 9;

const uint8_t IDLE_WORD = 0x00;
const uint8_t STIMULATING = 0x08;

const uint8_t TICKS_PER_S = 50;
const uint8_t SILENCE_TICKS = TICKS_PER_S / 2;

// Shared by the two interrupts, which never nest.
static uint8_t silentTicks = 0;

// Left by the receive interrupt for loop() to send.
static volatile bool versionDue = true;
static volatile bool lostDue = false;
static volatile uint8_t nLost = 0;

#if defined(__AVR_ATmega2560__)

#define RECEIVE_VECTOR USART0_RX_vect

static inline void claimPins() {
  DDRA = 0xFF;
  DDRB |= _BV(PB7);
}

static inline void setLines(uint8_t lines) {
  PORTA = lines;
  PORTB = (lines & STIMULATING) ? _BV(PB7) : 0;
}

#elif defined(__AVR_ATmega328P__)

#define RECEIVE_VECTOR USART_RX_vect

static inline void claimPins() {
  DDRD |= 0xFC;
  DDRB |= 0x03 | _BV(PB5);
}

// No port of the Uno has eight free pins. The two writes are one clock cycle apart, and the
// second holds the contrast line, so the label is in place before the edge that it describes.
static inline void setLines(uint8_t lines) {
  const uint8_t b = (lines >> 6) | ((lines & STIMULATING) ? _BV(PB5) : 0);
  const uint8_t d = (lines << 2) | _BV(PD0);  // PD0 keeps the pull-up of the receive pin.
  asm volatile("out %0, %1\n\tout %2, %3"
               :
               : "I"(_SFR_IO_ADDR(PORTB)), "r"(b), "I"(_SFR_IO_ADDR(PORTD)), "r"(d));
}

#else
#error "Choose Arduino Mega 2560 or Arduino Uno under Tools > Board."
#endif

static inline uint16_t crc12(uint16_t message) {
  uint16_t crc = message ^ 0x0FFF;
  for (uint8_t i = 0; i < 12; i++) {
    crc = (crc & 0x0800) ? (crc << 1) ^ 0x180F : crc << 1;
  }
  return crc;
}

static inline void obey(uint8_t kind, uint8_t value) {
  static uint8_t nWords = 0;
  if (kind == KIND_SET) {
    setLines(value);
    silentTicks = 0;
    nWords++;
  } else if (kind == KIND_HELLO) {
    versionDue = true;
  } else if (kind == KIND_COUNT) {
    nLost = (lostDue ? nLost : 0) + value - nWords;
    nWords = value;
    lostDue = true;
  }
}

ISR(RECEIVE_VECTOR) {
  static uint8_t nextPlace = 0;
  static uint16_t message = 0;
  static uint16_t check = 0;

  const uint8_t received = UDR0;
  const uint8_t place = received >> 6;
  const uint8_t bits = received & 0x3F;

  if (place == 0) {
    message = bits << 6;
    nextPlace = 1;
  } else if (place != nextPlace) {
    nextPlace = 0;
  } else if (place == 1) {
    // Worked out while the check is still on the wire, so the last byte costs one comparison.
    message |= bits;
    check = crc12(message);
    nextPlace = 2;
  } else if (place == 2) {
    nextPlace = (bits == check >> 6) ? 3 : 0;
  } else {
    if (bits == (check & 0x3F)) obey(message >> 8, message & 0xFF);
    nextPlace = 0;
  }
}

ISR(TIMER1_COMPA_vect) {
  if (silentTicks < SILENCE_TICKS) {
    silentTicks++;
  } else {
    setLines(IDLE_WORD);
  }
}

static void sendFrame(uint8_t kind, uint8_t value) {
  const uint16_t message = (uint16_t)kind << 8 | value;
  const uint16_t halves[2] = {message, crc12(message)};
  for (uint8_t place = 0; place < 4; place++) {
    const uint16_t half = halves[place / 2];
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = place << 6 | ((place % 2 ? half : half >> 6) & 0x3F);
  }
}

void setup() {
  noInterrupts();
  setLines(IDLE_WORD);
  claimPins();

  // Stop the timers that the core has started for millis() and analogWrite().
  TIMSK0 = 0;
  TCCR0B = 0;
  TCCR1B = 0;
  TCCR2B = 0;
#if defined(__AVR_ATmega2560__)
  TCCR3B = 0;
  TCCR4B = 0;
  TCCR5B = 0;
#endif

  TCCR1A = 0;
  TCNT1 = 0;
  TCCR1B = _BV(WGM12) | _BV(CS12);  // Count F_CPU / 256, up to OCR1A.
  OCR1A = F_CPU / 256 / TICKS_PER_S - 1;
  TIMSK1 = _BV(OCIE1A);

  UCSR0A = _BV(U2X0);
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);  // 8 data bits, no parity, 1 stop bit.
  UBRR0 = (F_CPU / 8 + BAUD / 2) / BAUD - 1;
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

  set_sleep_mode(SLEEP_MODE_IDLE);
  sleep_enable();
  interrupts();
}

void loop() {
  noInterrupts();
  // LOST goes first: the host takes VERSION as proof that all before its HELLO is answered.
  if (lostDue) {
    const uint8_t lost = nLost;
    lostDue = false;
    interrupts();
    sendFrame(KIND_LOST, lost);
  } else if (versionDue) {
    versionDue = false;
    interrupts();
    sendFrame(KIND_VERSION, PROTOCOL_VERSION);
  } else {
    // The instruction after enabling interrupts always runs, so no wake-up is missed.
    interrupts();
    sleep_cpu();
  }
}
