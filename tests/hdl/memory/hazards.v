// What a memory promises, as a circuit whose output `broken` must never rise. Its code corrects
// one error and detects two.
// Every input is free. It follows word 1, while the others are read and written too.
module hazards #(parameter DEPTH = 3, LATENCY = 2, REPAIRS = 1) (
  input clk, reset, req_valid, req_write, scrub, clear,
  input [1:0] req_address, req_mask,
  input [1:0] bytes,   // the lowest bit of each byte; the other bits are zero
  input [1:0] faults,  // in the lowest bit of the data, and in one of its checks
  output broken
);
  localparam WALK = (DEPTH + 1) * (LATENCY + 3);  // idle clocks in which each word is repaired

  reg started = 0;
  always @(posedge clk) started <= 1;
  wire rst = reset || !started;

  wire [35:0] inject = {faults[1], 8'd0, faults[0]};
  wire [1:0] injected = faults[0] + faults[1];
  wire req_ready, rsp_valid, rsp_corrected, rsp_uncorrectable;
  wire [8:0] rsp_data;
  dut memory (
    .clk(clk), .rst(rst), .req_valid(req_valid), .req_ready(req_ready), .req_write(req_write),
    .req_address(req_address), .req_data({bytes[1], 7'd0, bytes[0]}), .req_mask(req_mask),
    .rsp_valid(rsp_valid), .rsp_data(rsp_data), .rsp_corrected(rsp_corrected),
    .rsp_uncorrectable(rsp_uncorrectable), .inject(inject), .scrub(scrub), .clear(clear));

  reg [1:0] held, errors;
  reg [3:0] blocked;
  reg [5:0] idle;
  wire taken = req_valid && blocked == 0, hit = taken && req_address == 1;
  always @(posedge clk) begin
    if (blocked != 0) blocked <= blocked - 1;
    if (taken && req_write && req_mask != 3) blocked <= LATENCY;
    if (blocked == 0 && !req_valid && scrub && idle != WALK) idle <= idle + 1;
    if (hit && req_write && (req_mask == 3 || errors != 2)) begin
      held <= bytes & req_mask | held & ~req_mask;
      errors <= injected;
      idle <= 0;
    end
    if (rst) begin
      {held, errors, idle} <= 0;
      blocked <= DEPTH;
    end
  end

  // What each read must give, on its way to the answer.
  reg [7*LATENCY-1:0] due;
  always @(posedge clk)
    due <= rst ? 0 : {due, taken && !req_write, hit, held, errors, REPAIRS && idle == WALK};
  wire is_read, is_watched, was_walked;
  wire [1:0] message, wrong_bits;
  assign {is_read, is_watched, message, wrong_bits, was_walked} = due[7*LATENCY-1 -: 7];

  wire delayed = req_ready != (blocked == 0);  // by anything but zeroing and partial writes
  wire mistimed = rsp_valid != is_read;
  wire lost = wrong_bits != 2 && rsp_data != {message[1], 7'd0, message[0]};
  wire misflagged = rsp_uncorrectable != (wrong_bits == 2);
  wire unrepaired = rsp_corrected && (wrong_bits != 1 || was_walked);
  assign broken = started &&
      (delayed || mistimed || is_read && is_watched && (lost || misflagged || unrepaired));
endmodule

// A RAM with a single port, which is all that the memory may need. It keeps only word 1. Any other
// reads as clean, correctable or uncorrectable, as the prover chooses each time.
module macro (
  input clk, write_enable, read_enable,
  input [1:0] write_address, read_address,
  input [35:0] write_data,
  output reg [35:0] read_data
);
  reg [35:0] word;
  (* anyseq *) wire [1:0] noise;
  always @(posedge clk)
    if (write_enable) word <= write_address == 1 ? write_data : word;
    else if (read_enable) read_data <= write_address == 1 ? word : {noise[1], 8'd0, noise[0]};
endmodule
