// The player for Verilator. python.py is its model. Arguments: patience, most, dump_from.
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "Vrig.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

double sc_time_stamp() { return 0; }

int main(int, char** arguments) {
  const long patience = atol(arguments[1]), most = atol(arguments[2]);
  VerilatedContext context;
  context.threads(1);
  context.randReset(2);  // what would be X is noise here, so that it shows
  context.randSeed(1);
  context.traceEverOn(VM_TRACE);
  Vrig rig(&context);
#if VM_TRACE
  const long dump_from = atol(arguments[3]);
  VerilatedVcdC waves;
  rig.trace(&waves, 99);
  waves.open("dump.vcd");
#endif

  long clock = 0;
  auto settle = [&](bool level) {
    rig.clk = level;
    rig.eval();
#if VM_TRACE
    if (dump_from >= 0 && clock >= dump_from) waves.dump(uint64_t(clock * 10 + level * 5) * 1000);
#endif
  };

  FILE* rows = fopen("tape.bin", "rb");
  FILE* record = fopen("record.bin", "wb");
  static unsigned char paces[PACES];
  if (!rows || !record || fread(paces, PACES, 1, rows) != 1) return 1;
  uint32_t row[1 + GIVEN / 32], opposite[GIVEN / 32], seen[SEEN / 32], count = 0;
  bool holding = false, stays = false;
  while (!stays && fread(row, sizeof row, 1, rows) == 1) {
    const uint32_t control = row[0];
    bool fresh = stays = true;
    for (long quiet = 0; stays && quiet <= patience && clock < most; clock++) {
      const int sink = (control & 3) == 3 ? paces[clock % PACES] : control & 3;
      const bool ready = sink == 0 || (sink == 2 && holding);
      row[1] = (row[1] & ~3u) | fresh << 1 | ready;
      if (clock == 0) {
        // Each input gets an edge, as it does from X elsewhere. An asynchronous reset needs one.
        for (int at = 0; at < GIVEN / 32; at++) opposite[at] = ~row[1 + at];
        memcpy(&rig.given, opposite, GIVEN / 8);
        rig.clk = false;
        rig.eval();
      }
      memcpy(&rig.given, row + 1, GIVEN / 8);
      settle(false);
      memcpy(seen, &rig.seen, SEEN / 8);
      if (fwrite(seen, sizeof seen, 1, record) != 1 || context.gotFinish()) return 1;
      settle(true);
      const bool accepts = seen[0] & 4, offers = seen[0] & 8;
      holding = offers && !ready;
      count += offers && ready;
      quiet = offers && ready ? 0 : quiet + 1;
      stays = (control & 4 && !accepts) || (control & 8 && count < control >> 4);
      fresh = false;
    }
    if (control & 8) count = 0;
  }
  rig.final();
#if VM_TRACE
  waves.close();
#endif
  return fclose(record) || !fopen("ended", "w");
}
