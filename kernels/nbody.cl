// One time step of bodies under gravity. A template: the host gives the declaration of Body.
<%= body %>

kernel void advance(int count, float dt, global const Body *now, global Body *next) {
  Body body = now[get_global_id(0)];
  float3 pull = 0;
  for (int other = 0; other < count; other++) {
    const float3 toward = now[other].position - body.position;
    // The small constant softens close encounters, and makes a body's pull on itself zero.
    const float closeness = rsqrt(dot(toward, toward) + 0.01f);
    pull += now[other].mass * closeness * closeness * closeness * toward;
  }
  body.velocity += dt * pull;
  body.position += dt * body.velocity;
  next[get_global_id(0)] = body;
}
