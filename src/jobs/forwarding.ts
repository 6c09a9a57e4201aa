/** A session's methods, bound to it, for a wrapper to spread and then replace some. Those that it lacks stay absent. */
export function forwarding<Session extends object>(session: Session): Session {
  const methods: Record<string, unknown> = {};
  for (let own: unknown = session; own && own !== Object.prototype; own = Object.getPrototypeOf(own)) {
    for (const name of Object.getOwnPropertyNames(own)) {
      const member: unknown = Reflect.get(session, name);
      if (typeof member === 'function' && name !== 'constructor') methods[name] = member.bind(session);
    }
  }
  return methods as Session;
}
