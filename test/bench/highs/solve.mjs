// @ts-check
// node solve.mjs MODEL.lp SECONDS prints, a line each: whether it proved optimality,
// the lower bound, and the variables that are not 0.
import { readFileSync } from "node:fs";
import loadHighs from "highs";

const [path, seconds] = process.argv.slice(2);
const highs = await loadHighs();
highs.withModel({ format: "lp", data: readFileSync(path, "utf8") }, (model) => {
  model.options.set({ time_limit: Number(seconds), mip_rel_gap: 0, output_flag: false });
  model.run();
  const optimal = model.getModelStatus() === highs.constants.modelStatus.optimal;
  const bound = Math.max(Number(model.info.get("mip_dual_bound")), 0); // It starts at minus infinity.
  const lines = [String(optimal), String(bound)];
  const feasible = 2; // kHighsSolutionStatusFeasible
  if (model.info.get("primal_solution_status") === feasible) {
    model.getSolution().colValue.forEach((value, column) => {
      if (value > 0.5) lines.push(model.getColName(column));
    });
  }
  console.log(lines.join("\n"));
});
