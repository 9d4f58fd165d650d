// A dashboard as Grafana's published types describe it, with each panel's options tied to its kind.
import type * as grafana from "@grafana/schema";
import type * as raw from "@grafana/schema/dist/types/raw/dashboard/x/dashboard_types.gen";
import type * as stat from "@grafana/schema/dist/types/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as timeline from "@grafana/schema/dist/types/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as graph from "@grafana/schema/dist/types/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as xy from "@grafana/schema/dist/types/raw/composable/xychart/panelcfg/x/XYChartPanelCfg_types.gen";

// JSON holds an enum's value, not its name.
type Json<T> = unknown extends T ? T : T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

type Panel<Kind, Options, Custom> = Omit<raw.Panel, "type" | "options" | "fieldConfig"> & {
  type: Kind;
  options: Options;
  fieldConfig: Omit<raw.FieldConfigSource, "defaults"> & {
    defaults: Omit<raw.FieldConfig, "custom"> & { custom?: Custom };
  };
};

type AnyPanel = Json<
  | grafana.RowPanel
  | Panel<"stat", stat.Options, never>
  | Panel<"state-timeline", timeline.Options, timeline.FieldConfig>
  | Panel<"timeseries", graph.Options, graph.FieldConfig>
  | Panel<"xychart", xy.Options, xy.FieldConfig>
>;

type Checked = Json<Omit<grafana.Dashboard, "panels">> & { panels: AnyPanel[] };

// The check can fail: each of these must be refused.
declare const chart: Extract<AnyPanel, { type: "xychart" }>;
// @ts-expect-error: not one of the enum's values
export const wrongValue: AnyPanel = { ...chart, options: { ...chart.options, mapping: "automatic" } };
// @ts-expect-error: a misspelt key
export const wrongKey: AnyPanel = { ...chart, fieldConfig: { defaults: { custom: { shown: "lines" } }, overrides: [] } };
// @ts-expect-error: another kind's options
export const wrongKind: AnyPanel = { ...chart, type: "stat" };
