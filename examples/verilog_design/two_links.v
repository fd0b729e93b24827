// Two BPSK receivers, each an export under its own name. Samples come on every clock, as from a
// converter, and a bit comes out for each symbol while its core is locked. The registers are not
// needed, so the AXI4-Lite ports are tied off and the cores keep their designed settings.
module two_links (
    input clk,
    input reset,
    input [15:0] fast_sample,
    input [15:0] slow_sample,
    output fast_bit,
    output fast_valid,
    output slow_bit,
    output slow_valid
);
  localparam SIGN_OF_I = 15, LOCKED = 16;

  wire [31:0] fast_symbol, fast_user, slow_symbol, slow_user;
  wire fast_present, slow_present;
  assign fast_bit = fast_symbol[SIGN_OF_I];
  assign slow_bit = slow_symbol[SIGN_OF_I];
  assign fast_valid = fast_present & fast_user[LOCKED];
  assign slow_valid = slow_present & slow_user[LOCKED];

  fast_rx fast (
      .aclk(clk), .aresetn(~reset),
      .s_axis_tdata({16'd0, fast_sample}), .s_axis_tvalid(~reset), .s_axis_tlast(1'b0),
      .m_axis_tdata(fast_symbol), .m_axis_tuser(fast_user),
      .m_axis_tvalid(fast_present), .m_axis_tready(1'b1),
      .s_axi_awvalid(1'b0), .s_axi_wvalid(1'b0), .s_axi_arvalid(1'b0)
  );

  slow_rx slow (
      .aclk(clk), .aresetn(~reset),
      .s_axis_tdata({16'd0, slow_sample}), .s_axis_tvalid(~reset), .s_axis_tlast(1'b0),
      .m_axis_tdata(slow_symbol), .m_axis_tuser(slow_user),
      .m_axis_tvalid(slow_present), .m_axis_tready(1'b1),
      .s_axi_awvalid(1'b0), .s_axi_wvalid(1'b0), .s_axi_arvalid(1'b0)
  );
endmodule
