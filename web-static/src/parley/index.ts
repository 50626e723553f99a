export { sanitizePayload, SecurityLayer } from "./config";
export type { HeartbeatConfig, ParleyConfig } from "./config";
export {
  ConfigurationError,
  ConnectionError,
  ERROR_CODES,
  ParleyError,
  SecurityError,
  SerializationError,
  TargetNotFoundError,
  TimeoutError,
  ValidationError,
} from "./errors";
export { SYSTEM_EVENTS } from "./events";
export type { AnalyticsEvent, ConnectionState, SystemEvent, SystemEventName } from "./events";
export { Parley } from "./Parley";
export type { SendOptions } from "./Parley";
export type {
  MessageHandler,
  MessageMetadata,
  MessageRegistrationOptions,
} from "./MessageRegistry";
