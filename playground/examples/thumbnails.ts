// Files are values like any other: they are stored with the
// job, and come back as results. Try a photo of your own
// under "Start a job".
import { task } from 'tidework';
import { z } from 'zod';

const input = z.object({
  photo: z.file(),
  width: z.int().default(120),
});

export const thumbnail = task(
  { name: 'thumbnail', input },
  async (job) => {
    const image = await createImageBitmap(job.photo);
    const height = (job.width * image.height) / image.width;
    const canvas = new OffscreenCanvas(job.width, height);
    canvas
      .getContext('2d')
      ?.drawImage(image, 0, 0, job.width, height);
    return canvas.convertToBlob({ type: 'image/png' });
  },
);

async function seascape(hue: number) {
  const canvas = new OffscreenCanvas(900, 600);
  const pen = canvas.getContext(
    '2d',
  ) as OffscreenCanvasRenderingContext2D;
  for (let band = 0; band < 6; band++) {
    pen.fillStyle = `hsl(${hue + band * 14} 70% ${78 - band * 10}%)`;
    for (let x = 0; x < 900; x += 5) {
      pen.fillRect(
        x,
        band && band * 100 + 30 * Math.sin(x / 90 + band),
        5,
        600,
      );
    }
  }
  const blob = await canvas.convertToBlob();
  return {
    photo: new File([blob], `sea-${hue}.png`, { type: blob.type }),
  };
}

export async function main() {
  const photos = await Promise.all(
    [160, 200, 280, 340].map(seascape),
  );
  const jobs = await thumbnail.map(photos);
  console.log(
    ...(await Promise.all(jobs.map((job) => job.result()))),
  );
}
