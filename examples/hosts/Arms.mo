// Averaged full bridges on a grid, with the values of the scenarios chb-table1 and star-table1.
// rumoca 0.9.13 exports scalars only, and no output that depends on time, so the angle of the grid is a state.

model Module "A battery behind a full bridge"
  parameter Real soc_start, v_nominal, capacity;
  parameter Real r_battery = 0.01, r_switch = 0.001;
  input Real m, i;
  Real soc(start = soc_start, fixed = true), v_dc, v;
equation
  v_dc = v_nominal + r_battery * sign(m) * i;
  v = m * v_dc + 2 * r_switch * i;
  der(soc) = m * i / (3600 * capacity);
end Module;

model Chb
  input Real m1, m2, m3, m4;
  output Real soc1 = a.soc, soc2 = b.soc, soc3 = c.soc, soc4 = d.soc;
  output Real v_dc1 = a.v_dc, v_dc2 = b.v_dc, v_dc3 = c.v_dc, v_dc4 = d.v_dc;
  output Real v_grid = 1100 * sqrt(2) * sin(angle);
  Real angle(start = 0, fixed = true);
  output Real i_arm(start = 0, fixed = true);
  Module a(m = m1, i = i_arm, soc_start = 0.484, v_nominal = 500, capacity = 0.7);
  Module b(m = m2, i = i_arm, soc_start = 0.495, v_nominal = 500, capacity = 0.7);
  Module c(m = m3, i = i_arm, soc_start = 0.505, v_nominal = 500, capacity = 0.7);
  Module d(m = m4, i = i_arm, soc_start = 0.516, v_nominal = 500, capacity = 0.7);
equation
  der(angle) = 314.1592653589793;
  der(i_arm) = (v_grid - 0.005 * i_arm - a.v - b.v - c.v - d.v) / 5e-3;
end Chb;

model Phase
  parameter Real soc_start, lag;
  input Real ma, mb, mc, i, angle;
  Module a(m = ma, i = i, soc_start = soc_start, v_nominal = 120, capacity = 1);
  Module b(m = mb, i = i, soc_start = soc_start, v_nominal = 120, capacity = 1);
  Module c(m = mc, i = i, soc_start = soc_start, v_nominal = 120, capacity = 1);
  Real v_grid = 220 * sqrt(2) * sin(angle - lag);
  Real drive = v_grid - 0.005 * i - a.v - b.v - c.v "Across the inductor and the star point";
end Phase;

model Star
  input Real m1, m2, m3, m4, m5, m6, m7, m8, m9;
  output Real soc1 = u.a.soc, soc2 = u.b.soc, soc3 = u.c.soc;
  output Real soc4 = v.a.soc, soc5 = v.b.soc, soc6 = v.c.soc;
  output Real soc7 = w.a.soc, soc8 = w.b.soc, soc9 = w.c.soc;
  output Real v_dc1 = u.a.v_dc, v_dc2 = u.b.v_dc, v_dc3 = u.c.v_dc;
  output Real v_dc4 = v.a.v_dc, v_dc5 = v.b.v_dc, v_dc6 = v.c.v_dc;
  output Real v_dc7 = w.a.v_dc, v_dc8 = w.b.v_dc, v_dc9 = w.c.v_dc;
  output Real v_grid1 = u.v_grid, v_grid2 = v.v_grid, v_grid3 = w.v_grid;
  output Real i_phase1(start = 0, fixed = true), i_phase2(start = 0, fixed = true), i_phase3 = -i_phase1 - i_phase2;
  Phase u(ma = m1, mb = m2, mc = m3, i = i_phase1, soc_start = 0.495, angle = angle, lag = 0);
  Phase v(ma = m4, mb = m5, mc = m6, i = i_phase2, soc_start = 0.5, angle = angle, lag = 2.0943951023931953);
  Phase w(ma = m7, mb = m8, mc = m9, i = i_phase3, soc_start = 0.505, angle = angle, lag = 4.1887902047863905);
  Real angle(start = 0, fixed = true);
  Real v_star = (u.drive + v.drive + w.drive) / 3;
equation
  der(angle) = 314.1592653589793;
  der(i_phase1) = (u.drive - v_star) / 1e-3;
  der(i_phase2) = (v.drive - v_star) / 1e-3;
end Star;
