import { createRequire } from 'node:module';
import type { History } from '@temporalio/common/lib/proto-utils.js';

interface HistoryType {
  fromObject(history: History): unknown;
}

interface ProtoJson {
  toJson(type: HistoryType, message: unknown): unknown;
  fromJson(type: HistoryType, json: unknown, options: { ignoreUnknownFields: boolean }): History;
}

/**
 * The SDK's own conversions fail where npm gives its packages a copy of protobufjs each, as it does by default.
 * These use the copy that defines the messages.
 */
function load(): { type: HistoryType; json: ProtoJson } {
  const fromCommon = createRequire(createRequire(import.meta.url).resolve('@temporalio/common'));
  const fromProto = createRequire(fromCommon.resolve('@temporalio/proto'));
  const root = fromCommon('@temporalio/proto') as { lookupType(name: string): HistoryType };
  return {
    type: root.lookupType('temporal.api.history.v1.History'),
    json: fromProto('protobufjs/ext/protojson') as ProtoJson,
  };
}

export function historyToJson(history: History): string {
  const { type, json } = load();
  return JSON.stringify(json.toJson(type, type.fromObject(history)), null, 2);
}

export function historyFromJson(parsed: unknown): History {
  const { type, json } = load();
  return json.fromJson(type, parsed, { ignoreUnknownFields: true });
}
