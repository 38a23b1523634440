/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Samples light paths from both ends, one in each vector lane. room/bidirectional.h gives the
 * method, and room/paths.h specifies each kernel. */
#include "room/lanes.h"
#include "room/paths.h"

/* The coordinates of a sample. A direction or an emitter takes two neighbouring ones. */
enum { VIEW = 0, BEAM = 2, EMITTER = 4, LATE_POINT = 6, SCATTER = 7 };
enum { DIMENSIONS = SCATTER + 2 * CORNER_STEPS };
/* The generator of a Korobov lattice that covers the square evenly with PASS_RAYS points. */
enum { GENERATOR = 275 };

typedef struct {
    uint32_t step[DIMENSIONS], shift[DIMENSIONS];
} lattice;

/* What gathers light: the photodiode, or a point of a surface that the photodiode sees. */
typedef struct {
    vfloat at[3], normal[3];
    vfloat weight, length;       /* reflectance and distance on the way to the photodiode */
    float least_cosine, density; /* its rays have `density` cos(psi) per steradian */
} observer;

/* A ray from the LED. */
typedef struct {
    vfloat emitter[3], irradiance, weight;
    hit end;
} beam;

/* The lattice, shifted at random for each pass (Cranley and Patterson, 1976). */
INLINE lattice lattice_of(int pass)
{
    lattice made;
    uint32_t step = UINT32_MAX / PASS_RAYS + 1;
    for (int d = 0; d < DIMENSIONS; d++, step *= GENERATOR) {
        made.step[d] = step;
        made.shift[d] = (uint32_t)(pass * DIMENSIONS + d + 1);
        HASH32(made.shift[d]);
    }
    return made;
}

/* Coordinate d of the points from i onwards, as fractions of 2^32. */
INLINE vuint coordinate(const lattice *points, int i, int d)
{
    return (vuint)(i + v_lanes()) * points->step[d] + points->shift[d];
}

INLINE vfloat fraction(vuint bits)
{
    return (v_from_int((vint)(bits >> 9)) + 0.5F) * 0x1p-23F;
}

INLINE vfloat dot3(const vfloat a[3], const vfloat b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

INLINE void to_room(const basis *facing, const vfloat local[3], vfloat along[3])
{
    for (int a = 0; a < 3; a++)
        along[a] = local[0] * (float)facing->axis[0][a] + local[1] * (float)facing->axis[1][a] +
                   local[2] * (float)facing->axis[2][a];
}

/* x^order for x in (0, 1], to about 1e-5, with no fused multiply-add. */
INLINE vfloat power_of(vfloat x, float order)
{
    const vint exponent = ((vint)x - 0x3f3504f3) >> 23; /* leaves a mantissa near 1 */
    const vfloat mantissa = (vfloat)((vuint)x - ((vuint)exponent << 23));
    const vfloat s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    const vfloat log2_x =
        v_from_int(exponent) + s * 2.88539008F * (1 + s2 * (1.F / 3 + s2 * (1.F / 5 + s2 / 7)));
    const vfloat y = v_max(log2_x * order, v_splat(-61));
    const vint whole = v_to_int(y - 0.5F);
    const vfloat t = (y - v_from_int(whole)) * 0.693147181F;
    const vfloat rest =
        1 + t * (1 + t * (1.F / 2 + t * (1.F / 6 + t * (1.F / 24 + t * (1.F / 120)))));
    return v_select(y > -60, rest * (vfloat)((whole + 127) << 23), v_splat(0));
}

/* As pmstsk_lamp_intensity. */
INLINE vfloat intensity(const lamp *source, const vfloat along[3])
{
    vfloat result = {0};
    if (source->table) {
        for (int lane = 0; lane < LANES; lane++)
            result[lane] = (float)pmstsk_lamp_intensity(
                source, (double[]){along[0][lane], along[1][lane], along[2][lane]});
        return result;
    }
    for (int a = 0; a < 3; a++)
        result += along[a] * (float)source->facing.axis[2][a];
    const float order = (float)source->order;
    const vfloat falloff = order == 1 ? result : power_of(clamp(result, 1e-20F, 1), order);
    return v_select(result > 0, falloff * (float)((source->order + 1) / (2 * PI)), v_splat(0));
}

/* The straight line from a point to a point of a surface. */
typedef struct {
    vfloat along[3], length;
    vfloat spread; /* steradians per unit area of the surface; 0 if it is hidden */
} segment;

INLINE segment join(const surfaces *room, const vfloat from[3], const vfloat to[3], vint side)
{
    segment line;
    const vfloat apart[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
    line.length = v_sqrt(dot3(apart, apart) + SOFTENING);
    const vfloat inverse = 1 / line.length;
    for (int a = 0; a < 3; a++)
        line.along[a] = apart[a] * inverse;
    line.spread = v_max(-along_normal(side, line.along), v_splat(0)) * inverse * inverse;
    if (room->solid_count == 1)
        return line;
    vfloat scale[3];
    for (int a = 0; a < 3; a++)
        scale[a] = reciprocal(apart[a]);
    for (int s = 1; s < room->solid_count; s++) {
        /* The two ends are left out, since they may lie on a box. */
        vfloat enters = v_splat(1e-6F), leaves = v_splat(1 - 1e-6F);
        for (int a = 0; a < 3; a++) {
            const vfloat low = (room->solids[s].low[a] - from[a]) * scale[a];
            const vfloat high = (room->solids[s].high[a] - from[a]) * scale[a];
            enters = v_max(enters, v_min(low, high));
            leaves = v_min(leaves, v_max(low, high));
        }
        line.spread = v_select(enters < leaves, v_splat(0), line.spread);
    }
    return line;
}

INLINE void pick_emitter(const lamp *source, const lattice *points, int i, vfloat emitter[3])
{
    vfloat offset[3] = {{0}};
    for (int k = 0; source->emitters > 1 && k < 2; k++) {
        const float count = (float)source->led.array[k];
        const vint index = v_to_int(fraction(coordinate(points, i, EMITTER + k)) * count);
        offset[k] = (v_from_int(index) - (count - 1) / 2) * (float)source->led.pitch;
    }
    to_room(&source->facing, offset, emitter);
    for (int a = 0; a < 3; a++)
        emitter[a] += (float)source->led.position[a];
}

INLINE beam emit(const surfaces *room, const lamp *source, const lattice *points, int i)
{
    beam ray;
    vfloat local[3], along[3];
    pick_emitter(source, points, i, ray.emitter);
    const vint cone = (vint)(coordinate(points, i, BEAM) / (UINT32_MAX / RAYS + 1));
    const vfloat cosine = v_gather(source->cosine, cone);
    polar_direction(v_sqrt((1 - cosine) * (1 + cosine)), cosine, coordinate(points, i, BEAM + 1),
                    local);
    to_room(&source->facing, local, along);
    ray.end = cast(room, ray.emitter, along);
    const vfloat radiant = intensity(source, along);
    ray.irradiance = radiant * spread_at(&ray.end, along);
    /* Azimuths are drawn evenly, so a measured LED's ray is weighted by its own intensity. */
    ray.weight = source->table ? radiant * v_gather(source->inverse_mean, cone) : v_splat(1);
    return ray;
}

/* The density per unit area of an observer's rays, where they land from the direction `along`. */
INLINE vfloat ray_density(const observer *eye, const vfloat along[3], vfloat spread)
{
    const vfloat cosine = dot3(along, eye->normal);
    return v_select(cosine > eye->least_cosine, cosine * spread * eye->density, v_splat(0));
}

/* The power heuristic: the weight of a sample that was drawn with the density `own`, when the
 * other end would have drawn it with the density `other`. */
INLINE vfloat heuristic(vfloat own, vfloat other)
{
    const vfloat ratio = v_min(other / (own + 1e-20F), v_splat(1e9F));
    return 1 / (1 + ratio * ratio);
}

typedef struct {
    path_set *paths;
    int i;
    vfloat sum;
} recorder;

INLINE void record(recorder *out, int row, vfloat value, vfloat length)
{
    out->sum += value;
    if (out->paths) {
        v_store(out->paths->value[row] + out->i, value);
        v_store(out->paths->length[row] + out->i, length);
    }
}

/* Light that reaches an observer after one bounce. Its own ray, of the given density, hit `seen`,
 * which is joined to the LED; and the end of the LED's ray is joined to the observer. */
INLINE void add_first_bounce(const light_link *link, const observer *eye, const hit *seen,
                             vfloat density, const beam *ray, int row, recorder *out)
{
    const segment lit = join(link->room, ray->emitter, seen->at, seen->side);
    const vfloat irradiance = intensity(link->source, lit.along) * lit.spread;
    record(out, row, eye->weight * seen->reflectance * irradiance * heuristic(density, irradiance),
           eye->length + seen->distance + lit.length);

    const segment back = join(link->room, eye->at, ray->end.at, ray->end.side);
    const vfloat other = ray_density(eye, back.along, back.spread);
    record(out, row + 1,
           eye->weight * ray->end.reflectance * ray->weight * other *
               heuristic(ray->irradiance, other),
           eye->length + back.length + ray->end.distance);
}

/* The same for the late light, of which point number `index` is joined to the observer. */
INLINE void add_late_light(const light_link *link, const observer *eye, const hit *seen,
                           vfloat density, vint index, recorder *out)
{
    const late_light *late = link->late;
    /* Late light is mostly even, and the observer's rays then do better than the points. The
     * weights therefore count the points at a quarter of their density. */
    const float scale = 0.25F / late->total;
    const vfloat exitance = v_gather(late->exitance, seen->patch);
    record(out, MORE_BOUNCES, eye->weight * exitance * heuristic(density, exitance * scale),
           eye->length + seen->distance);

    const vfloat at[3] = {v_gather(late->at[0], index), v_gather(late->at[1], index),
                          v_gather(late->at[2], index)};
    const vint patch = (vint)v_gather(late->patch, index);
    const segment back = join(link->room, eye->at, at, (vint)v_gather(late->side, index));
    const vfloat other = ray_density(eye, back.along, back.spread);
    record(out, MORE_BOUNCES + 1,
           eye->weight * late->total * other *
               heuristic(v_gather(late->exitance, patch) * scale, other),
           eye->length + back.length);
    if (out->paths) {
        v_store_int(out->paths->patch[0] + out->i, seen->patch);
        v_store_int(out->paths->patch[1] + out->i, patch);
    }
}

/* The point that a ray from the observer `before` has hit. */
INLINE observer surface_observer(const observer *before, const hit *seen)
{
    observer eye = {.weight = before->weight * seen->reflectance,
                    .length = before->length + seen->distance,
                    .density = (float)(1 / PI)};
    about_normal(seen->side, (vfloat[]){v_splat(0), v_splat(0), v_splat(1)}, eye.normal);
    for (int a = 0; a < 3; a++)
        eye.at[a] = seen->at[a];
    return eye;
}

/* Casts a ray from the photodiode. `density` receives that of such rays where it lands. */
INLINE hit look(const light_link *link, const lattice *points, int i, vfloat *density)
{
    const sensor *target = link->target;
    vfloat from[3], local[3], along[3];
    for (int a = 0; a < 3; a++)
        from[a] = v_splat((float)target->position[a]);
    sample_cosine(fraction(coordinate(points, i, VIEW)) * (float)target->view,
                  coordinate(points, i, VIEW + 1), local);
    to_room(&target->facing, local, along);
    const hit end = cast(link->room, from, along);
    *density = local[2] * spread_at(&end, along) * (float)(1 / (PI * target->view));
    return end;
}

/* The same from a point of a surface, which `step` such rays have led to. */
INLINE hit look_on(const surfaces *room, const hit *from, const lattice *points, int i, int step,
                   vfloat *density)
{
    vfloat local[3], along[3];
    sample_cosine(fraction(coordinate(points, i, SCATTER + 2 * step)),
                  coordinate(points, i, SCATTER + 2 * step + 1), local);
    about_normal(from->side, local, along);
    const hit end = cast(room, from->at, along);
    *density = local[2] * spread_at(&end, along) * (float)(1 / PI);
    return end;
}

float SIMD_NAME(pmstsk_sample_paths)(const light_link *link, int pass, path_set *paths)
{
    const sensor *target = link->target;
    const lattice points = lattice_of(pass);
    observer photodiode = {.weight = v_splat(1),
                           .least_cosine = (float)target->least_cosine,
                           .density = (float)(1 / (PI * target->view))};
    for (int a = 0; a < 3; a++) {
        photodiode.at[a] = v_splat((float)target->position[a]);
        photodiode.normal[a] = v_splat((float)target->facing.axis[2][a]);
    }
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < PASS_RAYS; i += LANES) {
        recorder out = {paths, i, v_load(sums + i % MAX_LANES)};
        const beam ray = emit(link->room, link->source, &points, i);
        vfloat density;
        hit seen = look(link, &points, i, &density);
        add_first_bounce(link, &photodiode, &seen, density, &ray, ONE_BOUNCE, &out);
        observer eye = photodiode;
        for (int step = 0; step < steps_taken(link); step++) {
            eye = surface_observer(&eye, &seen);
            seen = look_on(link->room, &seen, &points, i, step, &density);
            add_first_bounce(link, &eye, &seen, density, &ray, TWO_BOUNCES + 2 * step, &out);
        }
        const vuint point = coordinate(&points, i, LATE_POINT) / (UINT32_MAX / RAYS + 1);
        if (link->late)
            add_late_light(link, &eye, &seen, density, (vint)point, &out);
        v_store(sums + i % MAX_LANES, out.sum);
    }
    return sum_lanes(sums) / PASS_RAYS;
}

float SIMD_NAME(pmstsk_gather_further)(const light_link *link, const float *exitance)
{
    enum { PASSES = 2 };
    float sums[MAX_LANES] = {0};
    for (int pass = 0; pass < PASSES; pass++) {
        const lattice points = lattice_of(pass);
        for (int i = 0; i < PASS_RAYS; i += LANES) {
            vfloat emitter[3], density;
            pick_emitter(link->source, &points, i, emitter);
            const hit seen = look(link, &points, i, &density);
            const hit beyond = look_on(link->room, &seen, &points, i, 0, &density);
            const segment lit = join(link->room, emitter, seen.at, seen.side);
            const vfloat irradiance =
                intensity(link->source, lit.along) * lit.spread + v_gather(exitance, beyond.patch);
            v_store(sums + i % MAX_LANES,
                    v_load(sums + i % MAX_LANES) + seen.reflectance * irradiance);
        }
    }
    return sum_lanes(sums) / (PASSES * PASS_RAYS);
}

float SIMD_NAME(pmstsk_patches_beyond)(const light_link *link)
{
    enum { STRIDE = 8 }; /* one path in so many is enough to count the patches */
    lattice points = lattice_of(0);
    points.step[VIEW] *= STRIDE;
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < PASS_RAYS / STRIDE; i += LANES) {
        vfloat density;
        const hit seen = look(link, &points, i, &density);
        look_on(link->room, &seen, &points, i, 0, &density);
        const vfloat share = v_min(density * link->room->patch_area, v_splat(1));
        v_store(sums + i % MAX_LANES, v_load(sums + i % MAX_LANES) + share);
    }
    return (float)PASS_RAYS / STRIDE / sum_lanes(sums);
}

float SIMD_NAME(pmstsk_mean_irradiance)(const surfaces *room, const lamp *source)
{
    const lattice points = lattice_of(0);
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < PASS_RAYS; i += LANES) {
        const beam ray = emit(room, source, &points, i);
        v_store(sums + i % MAX_LANES, v_load(sums + i % MAX_LANES) + ray.weight * ray.irradiance);
    }
    return sum_lanes(sums) / PASS_RAYS;
}
