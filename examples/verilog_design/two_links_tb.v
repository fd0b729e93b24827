// Sends a pseudo-random sequence over each link, from a clock that is 100 ppm off.
module two_links_tb;
  reg clk = 0, reset = 1;
  always #5 clk = ~clk;

  wire [15:0] fast_sample, slow_sample;
  wire fast_bit, fast_valid, slow_bit, slow_valid;
  two_links receivers (
      clk, reset, fast_sample, slow_sample, fast_bit, fast_valid, slow_bit, slow_valid
  );
  link_tester #(.SPS(2 * 0.9999)) fast (clk, fast_sample, fast_bit, fast_valid);
  link_tester #(.SPS(3 * 1.0001)) slow (clk, slow_sample, slow_bit, slow_valid);

  initial begin
    #20 reset = 0;
    #20000;
    $display("fast link: %0d bits after lock, %0d of them wrong", fast.bits, fast.errors);
    $display("slow link: %0d bits after lock, %0d of them wrong", slow.bits, slow.errors);
    $finish;
  end
endmodule

// A BPSK transmitter of the sequence x^7 + x^6 + 1, and a checker that each bit received follows
// from the seven before it.
module link_tester #(parameter real SPS = 2) (
    input clk,
    output reg [15:0] sample = 0,
    input received,
    input valid
);
  localparam real PI = 3.14159265358979, ROLLOFF = 0.5;

  function real rrc(input real t);
    rrc = ($sin(PI * t * (1 - ROLLOFF)) + 4 * ROLLOFF * t * $cos(PI * t * (1 + ROLLOFF)))
        / (PI * t * (1 - (4 * ROLLOFF * t) ** 2));
  endfunction

  reg [11:0] sent = 12'b100000110000;  // the newest bit is the lowest
  real phase = 0.312345, sum;
  integer age;
  always @(posedge clk) begin
    phase = phase + 1 / SPS;
    if (phase >= 1) begin
      phase = phase - 1;
      sent = {sent[10:0], sent[6] ^ sent[5]};
    end
    sum = 0;
    for (age = 0; age < 12; age = age + 1) sum = sum + (sent[age] ? -1 : 1) * rrc(phase + age - 6);
    sample <= $rtoi(6000 * sum);
  end

  reg [6:0] seen;
  integer bits = 0, errors = 0;
  always @(posedge clk)
    if (valid) begin
      if (bits >= 7 && (received !== (seen[6] ^ seen[5]) || seen == 0)) errors = errors + 1;
      seen = {seen[5:0], received};
      bits = bits + 1;
    end
endmodule
